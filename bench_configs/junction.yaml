# A station under APS, with everything emulated. maps/junction.yaml shows the layout.
# Run it with: railrig simulate junction --seed 1 --duration 1800
version: 1
name: junction
map: maps/junction.yaml

aps:
  on_sight_into_unresolved: true  # so that a train can leave a disturbed section

points:
  W1: {}
  W2: {}
  W3: {}
  D1: {derails_at: right}

crossings:
  LX1: {barriers: full}

train_detection:
  TDS1:
    max_sample_gap: 2 s
    model: {dwell: 2 ms}  # a wheel at line speed
    sections:
      TW1: {entry: A1, exit: A2}
      TW2: {entry: A2, exit: A3}
      T1: {entry: A3, exit: [A4, A7]}
      TM1: {entry: A4, exit: A5}
      TM2: {entry: A5, exit: A6}
      TL1: {entry: A7, exit: A8}
      TL2: {entry: A8, exit: A9}
      T3: {entry: A9, exit: [A10, A11]}
      TS: {track_circuit: C1}
      T2: {entry: [A6, A10], exit: A12}
      TE1: {entry: A12, exit: A13}
      TE2: {entry: A13, exit: A14}
