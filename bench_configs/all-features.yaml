# Every option that a conformance case needs, on some element. All of it is emulated, and the times
# are short so that it also runs in real time, with the plant behind virtual Modbus TCP boards.
version: 1
interlocking: {name: EIL01, id: 0x61}

boards:
  points: {virtual: modbus-tcp, poll: 20 ms}
  track: {virtual: modbus-tcp, poll: 20 ms}
  road: {virtual: modbus-tcp, poll: 20 ms}
  lineside: {virtual: modbus-tcp, poll: 20 ms}

points:
  W1:  # 4-wire, with two staggered machines
    board: points
    machines: [{}, {start_delay: 300 ms}]
    enable_switch: true
    failure_input: true
    tmax_point_operation: 5 s
    tmax_no_maintenance: 1 s
    model: {throw_time: 1.5 s}
  W2:  # non-4-wire, with a machine that is not crucial and a detector
    board: points
    interface: non-4-wire
    machines: [{}, {crucial: false}, {detector: true}]
    unintended_position: true
    tmax_point_operation: 8 s
    tmax_pm_operation: 5 s
    tmax_no_maintenance: 1 s
    model: {position: left, throw_time: 1.5 s}
  W3:  # redrive and common drive
    board: points
    interface: non-4-wire
    machines: [{}, {}]
    unintended_position: true
    redrive: true
    common_drive: true
    tmax_point_operation: 5 s
    tmax_no_maintenance: 1 s
    model: {throw_time: 1.5 s}

train_detection:
  TDS1:
    board: track
    sections:
      G1: {entry: DP1, exit: DP2}
      G2: {entry: DP2, exit: [DP3, DP4], sweep_sensors: [DP2, DP3]}  # over a point
      G3: {entry: DP4}  # a dead end
      G4: {track_circuit: [TC4a, TC4b], pom: POM1}
      G5: {track_circuit: TC5, pom: POM1}
      G6: {track_circuit: TC6}
    detection_points:
      P1: {sensor: DP1}
      P2: {sensor: DP3, directional: false}
    inhibition_time: 1.5 s
    notification_delay: 1.5 s
    min_sweep_time: 2 s
    max_sweep_time: 8 s
    maintainer_inputs: true
    health_inputs: true
    max_sample_gap: 500 ms
    tmax_no_maintenance: 1 s
  TDS2:  # variant B, with no delay
    board: track
    sections:
      G7: {entry: DP7, exit: DP8}
    variant: B
    max_sweep_time: 8 s
    max_sample_gap: 500 ms
    tmax_no_maintenance: 1 s

crossings:
  LX1:
    board: road
    barriers: full
    obstacle_detector: true
    detection_elements: 2
    local_request: true
    local_handover: true
    local_panels: 2
    tmax_closure: 12 s
    deactivate_after_loss: 8 s
    report_idle: true
    failures: {detection_element: non_critical}
    tmax_no_maintenance: 1 s
    model: {warning_time: 1 s, barrier_time: 1 s}
  LX2:  # lights only, with every option off
    board: road
    barriers: none
    pre_activation: false
    isolation: false
    initial_activation: false
    activate_on_loss: false
    tmax_no_maintenance: 1 s
    model: {warning_time: 1 s}

signals:
  N1:
    board: lineside
    dark_switching: true
    aspects:
      stop: {vector: 01, lamps: red}
      caution_60: {vector: 07 FF 06, lamps: [yellow, six]}
      caution_90: {vector: 07 FF 09, lamps: [yellow, nine], degrades_to: caution_60}
      clear_60:
        {vector: 05 FF 06, flashing: green, lamps: six, degrades_to: caution_60, downgrade: {2: stop}}
    tmax_no_maintenance: 1 s
  N2:
    board: lineside
    default_luminosity: night
    changeable_luminosity: false
    tmax_no_maintenance: 1 s

io:
  IO1:
    board: lineside
    switch_off_on_disturbance: true
    tmax_no_maintenance: 1 s
    systems:
      KeyLock:
        inputs: {locked: {type: antivalent}, door: {type: equivalent}}
        outputs: {release: {type: equivalent, monitored: true}, bolt: {type: antivalent}}
      Slope:
        inputs: {avalanche: {}, wind: {message_delay: 1500 ms}}
        outputs: {beacon: {monitored: true, flashing: true}, heater: {}}
