# A station on a single line, with a loop, a siding and a road across both platform tracks.
#
#                                        W3      D1
#                       ,------|LX1|------+------x------[ siding
#                      /        loop       \
#   West ------------W1--------|LX1|--------W2------------ East
#           west                main               east
version: 1
name: junction
speed: 100

nodes:
  West: {type: border, x: 0, y: 0}
  W1: {type: point, x: 3, y: 0}
  W3: {type: point, x: 8, y: 1}
  W2: {type: point, x: 10, y: 0}
  East: {type: border, x: 13, y: 0}
  Stop: {type: buffer_stop, x: 12, y: 1}

edges:
  west: {from: West, to: W1.tip, length: 1500, gradient: 2}
  main: {from: W1.right, to: W2.left, length: 900}
  loop: {from: W1.left, to: W3.tip, length: 780, speed: 60}
  link: {from: W3.right, to: W2.right, length: 125, speed: 60}
  siding: {from: W3.left, to: Stop, length: 400, speed: 25}
  east: {from: W2.tip, to: East, length: 1500}

derailers:
  D1: {track: siding 60..63, derails: down, on_rail: right}

crossings:
  LX1:
    class: a
    tracks: [main 110..120, loop 110..120]
    protect_time: 25 s
    min_open_time: 10 s
    max_off_time: 4 min
    sufficient_distances:
      - {up_to: 40, distance: 10}
      - {up_to: 80, distance: 30}
      - {distance: 50}

sections:
  TW1: west ..700
  TW2: west 700..-20
  T1: [west -20.., main ..60, loop ..60]
  TM1: main 60..170
  TM2: main 170..-60
  TL1: loop 60..170
  TL2: loop 170..-20
  T3: [loop -20.., link ..62, siding ..70]
  TS: siding 70..
  T2: [main -60.., link 62.., east ..20]
  TE1: east 20..800
  TE2: east 800..

# TS is a track circuit; the other sections count axles.
wheel_sensors:
  A1: west 0
  A2: west 700
  A3: west -20
  A4: main 60
  A5: main 170
  A6: main -60
  A7: loop 60
  A8: loop 170
  A9: loop -20
  A10: link 62
  A11: siding 70
  A12: east 20
  A13: east 800
  A14: east end

speeds:
  bridge: {track: east 400..520, speed: 80}

uncontrolled_areas:
  yard: siding 70..

restrictions:
  light_rail: {track: siding, max_axle_load: 20}
