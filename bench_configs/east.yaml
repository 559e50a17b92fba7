# One of two neighbouring Areas of Control. Run a train through both: railrig handover west east
version: 1
name: east
map: maps/east.yaml

aps:
  save_state: false  # the emulated field starts empty each time

mqtt:
  gateways:
    field: [TDS-E, W9]  # `railrig handover --mqtt` runs these, so that its train can work them

points:
  W9: {}

train_detection:
  TDS-E:
    max_sample_gap: 2 s
    sections:
      TE1: {track_circuit: CE1}
      TE2: {track_circuit: CE2}
