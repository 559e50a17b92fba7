# Tests a supplier's interlocking. railrig plays two controllers with their plant; the second
# serves two subsystems over one RaSTA connection.
version: 1
interlocking:
  played_by: device
  name: INTERLOCKING
  id: 0x61
  addresses: ["127.0.0.1:9998", "127.0.0.1:9999"]

links:
  point:
    controller: {id: 0x62, addresses: ["127.0.0.1:8888", "127.0.0.1:8889"]}
  cabinet:
    controller: {id: 0x63, addresses: ["127.0.0.1:8890", "127.0.0.1:8891"]}

points:
  W1: {technical_name: P01, link: point}

train_detection:
  TDS01:
    link: cabinet
    sections:
      G1: {entry: DP1, exit: DP2}

crossings:
  LX1: {technical_name: LC01, link: cabinet}
