# A point, two axle counter sections and a level crossing, all emulated. Each has its own RaSTA
# connection on loopback, and its plant model sits behind a virtual Modbus TCP board.
version: 1
interlocking: {name: EIL01, id: 0x61}

boards:
  io: {virtual: modbus-tcp}

points:
  W1:
    technical_name: P01
    section: G1
    board: io
    wiring:
      drive_left: DO0
      drive_right: DO1
      detection: DO2
      contact_13: DI0
      contact_14: DI1
      contact_24: DI2
      contact_23: DI3
      drive_voltage: DI4
    model: {throw_time: 2 s}

train_detection:
  TDS01:
    board: io
    sections:
      G1: {entry: DP1, exit: DP2}
      G2: {entry: DP2, exit: DP3}
    detection_points:
      P1: {sensor: DP1}
    maintainer_inputs: true
    health_inputs: true
    max_sample_gap: 1 s

crossings:
  LX1:
    technical_name: LC01
    board: io
    model: {warning_time: 1 s, barrier_time: 1.5 s}
