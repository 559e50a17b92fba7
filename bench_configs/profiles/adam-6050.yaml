version: 1
description: Advantech ADAM-6050
source: Integrators' pages and two drivers; the manual's table and watchdog settings were not seen
inputs: {count: 12, address: 0}
outputs: {count: 6, address: 16}
unconfirmed:
  - channel counts and addresses come from third-party drivers
