version: 1
description: Waveshare Modbus RTU Relay with 8 relays, protocol V2 (from September 2021)
source: The vendor's wiki for the protocol version; third-party drivers for the addresses
outputs: {count: 8, address: 0}
unconfirmed:
  - the addresses and line settings come from third-party drivers and the IO 8CH
  - it is said to answer only a read of all 8 coils, and larger models to swap their coil bytes
