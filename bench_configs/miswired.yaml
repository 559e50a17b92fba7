# An emulated installation with one of each wiring fault, to practise on:
#     railrig commission miswired --allow-motion --out miswired-report
# `as_built`, `faults` and the two keys that end in `_as_built` plant them. The checks never
# read those keys.
version: 1
interlocking: {name: EIL01}

links:
  cabinet: {one_path_as_built: true}  # both channels share a cable

boards:
  io: {virtual: memory}
  annex: {virtual: modbus-tcp, unit_as_built: 7}  # the bench calls unit 1

points:
  W1:  # left and right swapped, so that every throw looks right on the wire
    <<: &point
      link: cabinet
      board: io
      section: T1
      tmax_point_operation: 1.5 s
      model: {throw_time: 0.5 s}
    faults: {swapped_sides: {part: both}}
  W2:  # two cores crossed
    <<: *point
    faults: {crossed_cores: {core: 1, to: 4}}
  W3:  # one core open
    <<: *point
    faults: {broken_core: {core: 2}}
  W4:  # exchanged with W5
    <<: *point
    interface: non-4-wire
    observe_ability: false
    wiring: &w4 {drive_left: DO0, drive_right: DO1, end_left: DI0, end_right: DI1}
    as_built: &w5 {drive_left: DO2, drive_right: DO3, end_left: DI2, end_right: DI3}
  W5:
    <<: *point
    interface: non-4-wire
    observe_ability: false
    wiring: *w5
    as_built: *w4
  W6:  # sound, but on the board with the wrong unit address
    board: annex
    section: T1

train_detection:
  TDS1:
    board: io
    max_sample_gap: 1 s
    sections:
      T1: {track_circuit: C1}  # sound, so that the points may move
      T2: {track_circuit: C2}  # exchanged with T3
      T3: {track_circuit: C3}
      T4: {track_circuit: C4}  # an inverted input
      G1: {entry: DP1, exit: DP2}  # DP2 is reversed
    wiring:
      C1.vacant: DI4
      C2.vacant: DI5
      C3.vacant: DI6
      C4.vacant: DI7
      DP1.a: DI8
      DP1.b: DI9
      DP2.a: DI10
      DP2.b: DI11
    as_built:
      C2.vacant: DI6
      C3.vacant: DI5
      C4.vacant: DI7 inverted
    faults: {reversed_sensor: {sensor: DP2}}

crossings:
  LX1:  # sound
    board: io
    model: {warning_time: 0.5 s, barrier_time: 1 s}
