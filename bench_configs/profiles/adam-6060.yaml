version: 1
description: Advantech ADAM-6060
source: Integrators' pages and drivers; the manual's table and watchdog settings were not seen
inputs: {count: 6, address: 0}
outputs: {count: 6, address: 16}
unconfirmed:
  - channel counts come from third parties, and the addresses are assumed to be the ADAM-6050's
