# West ------------------ Border (east.yaml goes on from here)
version: 1
name: west
speed: 60

nodes:
  West: {type: border, x: 0, y: 0}
  Border: {type: border, neighbour: east, x: 6, y: 0}

edges:
  plain: {from: West, to: Border, length: 450}

sections:
  TW1: plain ..200
  TW2: plain 200..
