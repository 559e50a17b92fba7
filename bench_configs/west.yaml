# One of two neighbouring Areas of Control. Run a train through both: railrig handover west east
version: 1
name: west
map: maps/west.yaml

aps:
  save_state: false  # the emulated field starts empty each time

mqtt:
  gateways:
    field: [TDS-W]  # `railrig handover --mqtt` runs these, so that its train can work them

train_detection:
  TDS-W:
    max_sample_gap: 2 s
    sections:
      TW1: {track_circuit: CW1}
      TW2: {track_circuit: CW2}
