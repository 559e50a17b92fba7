# Tests a supplier's point controller. railrig is its interlocking, and its point machine too:
# the plant model works an IO board that is wired to the controller's terminals.
version: 1
interlocking: {name: INTERLOCKING, id: 0x61, addresses: ["127.0.0.1:9998", "127.0.0.1:9999"]}

links:
  device:
    controller: {id: 0x62, addresses: ["127.0.0.1:8888", "127.0.0.1:8889"]}

boards:
  io: {url: "modbus-tcp://127.0.0.1:5020?unit=1"}

points:
  W1:
    technical_name: P01
    link: device
    controller: device
    plant: model  # for a real machine and an operator: "real", without board and wiring
    board: io
    wiring:  # the controller's outputs arrive at our inputs
      drive_left: DI0
      drive_right: DI1
      detection: DI2
      contact_13: DO0
      contact_14: DO1
      contact_24: DO2
      contact_23: DO3
      drive_voltage: DO4
    model: {throw_time: 4 s}
