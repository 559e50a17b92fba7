import random

from protocols.deadlines import Deadlines


def test_agrees_with_a_plain_dictionary():
    rng = random.Random(1)
    deadlines, plain = Deadlines(), {}
    for step in range(5000):
        key, time = rng.randrange(20), step + rng.uniform(0, 900)
        if rng.random() < 0.2:
            deadlines.set(key, None)
            plain.pop(key, None)
        else:
            deadlines.set(key, time)
            plain[key] = time
        assert deadlines.earliest() == min(plain.values(), default=None)
        due = sorted((time, key) for key, time in plain.items() if time <= step)
        assert [(time, key) for key, time in deadlines.due(step)] == due
        plain = {key: time for key, time in plain.items() if time > step}
