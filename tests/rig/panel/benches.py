"""Benches for the panel's tests."""

from importlib.resources import files

HOSTILE = "<img src=x id=evil>"
QUOTED = 'a"b\\c'

EVERY_KIND = f"""
points:
  W1: {{model: {{throw_time: 0.3}}, tmax_point_operation: 2}}
  '{HOSTILE}': {{}}
  '{QUOTED}': {{}}
crossings:
  LX1: {{model: {{warning_time: 0.2, barrier_time: 0.2}}}}
signals:
  N1: {{}}
io:
  IO1: {{}}
train_detection:
  TDS1:
    max_sample_gap: 10 s
    sections:
      G1: {{entry: DP1, exit: DP2}}
    detection_points:
      P1: {{sensor: DP1}}
"""


def write_quick_junction(folder):
    """`junction` with fast equipment, and with markup for the name of a section."""
    shipped = files("bench_configs")
    bench = (shipped / "junction.yaml").read_text().replace("maps/junction", "map")
    bench = bench.replace(": {}", ": {model: {throw_time: 0.3}}")
    bench = bench.replace("{barriers: full}", "{model: {warning_time: 0.2, barrier_time: 0.2}}")
    bench = bench.replace("max_sample_gap: 2 s", "max_sample_gap: 20 s")
    track = (shipped / "maps" / "junction.yaml").read_text()
    track = track.replace("min_open_time: 10 s", "min_open_time: 0 s")
    for name, text in (("map", track), ("bench", bench)):
        (folder / f"{name}.yaml").write_text(text.replace("TE2:", f"'{HOSTILE}':"))
    return folder / "bench.yaml"
