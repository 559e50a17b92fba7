version: 1
description: WAGO 750 Ethernet coupler (not PFC200); set inputs and outputs to the modules fitted
source: The 750-352 manual for the bits; the 750-341 and other older manuals for the watchdog
inputs: {count: 8, address: 0}
outputs: {count: 8, address: 0, read_address: 512, write: multiple}
ignores_unit: true
watchdog:
  step: 100 ms
  arm:
    - {address: 0x1008, value: 0xAA55}  # stop it, and clear a fault
    - {address: 0x1000, value: time}
    - {address: 0x100A, value: 1}  # the alternative watchdog, which any request feeds
  disarm:
    - {address: 0x100A, value: 0}
    - {address: 0x1008, value: 0xAA55}
unconfirmed:
  - that the watchdog counts in 100 ms, and works on newer couplers as in the 750-341 manual
