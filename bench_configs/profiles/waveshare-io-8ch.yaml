version: 1
description: Waveshare Modbus RTU IO 8CH
source: The vendor's wiki for channels and line settings; third-party drivers for the addresses
inputs: {count: 8, address: 0}
outputs: {count: 8, address: 0}
baud: 9600
unit: 1
unconfirmed:
  - the addresses come from third-party drivers
  - an output may be set to follow an input, unless registers 0x1000 to 0x1007 hold 0
