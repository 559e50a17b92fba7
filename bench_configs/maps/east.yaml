#                                           ,------[ spur
# (west.yaml ends here) Border -----------W9------------ East
version: 1
name: east
speed: 60

nodes:
  Border: {type: border, neighbour: west, x: 0, y: 0}
  W9: {type: point, x: 3, y: 0}
  East: {type: border, x: 6, y: 0}
  Stop: {type: buffer_stop, x: 5, y: -1}

edges:
  approach: {from: Border, to: W9.tip, length: 120}
  onward: {from: W9.left, to: East, length: 150}
  spur: {from: W9.right, to: Stop, length: 100, speed: 25}

sections:
  TE1: approach ..100
  TE2: [approach 100.., onward, spur]
