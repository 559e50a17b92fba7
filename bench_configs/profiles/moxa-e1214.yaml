version: 1
description: Moxa ioLogik E1214
source: The E1200 series manual's default mapping for the relays; its watchdog settings were not seen
inputs: {count: 6, address: 0}
outputs: {count: 6, address: 0, write: multiple}
unconfirmed:
  - that the inputs start at address 0
