version: 1
description: Moxa ioLogik E1212
source: The E1200 series manual's default mapping for the outputs; its watchdog settings were not seen
inputs: {count: 8, address: 0}
outputs: {count: 8, address: 0, write: multiple}
unconfirmed:
  - the number of inputs, and that they start at address 0
