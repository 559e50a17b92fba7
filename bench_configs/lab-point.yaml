# A gateway to lab equipment: railrig is the interlocking and the controller of a 4-wire point
# machine, or of a physical emulator of one. Copy this file and put in your board's address.
version: 1

boards:
  io: {url: "modbus-tcp://127.0.0.1:5020?unit=1"}

points:
  W1:
    board: io
    right_pattern: 0101  # check this against the machine's circuit diagram
    tmax_point_operation: 12 s
    wiring:
      drive_left: DO0
      drive_right: DO1
      detection: DO2
      contact_13: DI0
      contact_14: DI1
      contact_24: DI2
      contact_23: DI3
      drive_voltage: DI4
