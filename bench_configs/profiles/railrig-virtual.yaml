version: 1
description: railrig's virtual Modbus board
inputs: {count: 8, address: 0}
outputs: {count: 8, address: 0, write: multiple}
baud: 115200
watchdog:
  step: 1 ms
  arm:
    - {address: 0x1000, value: time}
  disarm:
    - {address: 0x1000, value: 0}
