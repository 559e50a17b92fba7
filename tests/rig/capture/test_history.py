from rig.capture.history import Peaks, Timeline


def test_a_days_points_are_thinned_and_the_slowest_stays():
    peaks = Peaks()
    for second in range(86_400):
        peaks.add(second, 11.0 if second == 12_345 else 4.0)
    assert 100 < len(peaks.points) <= 450 and max(value for _, value in peaks.points) == 11.0
    assert peaks.points[0][0] == 0 and peaks.points[-1][0] > 85_000


def test_a_days_states_are_thinned_and_a_brief_fault_stays():
    timeline = Timeline()
    for second in range(86_400):
        state = (
            ("disturbed", True) if second == 12_345 else (("vacant", "occupied")[second % 2], False)
        )
        timeline.add(second, state, most=200)
    assert len(timeline.states) <= 200
    (fault,) = [place for place, (_, is_fault) in enumerate(timeline.states) if is_fault]
    assert timeline.times[fault] <= 12_345 < timeline.times[fault + 1] < 12_345 + 86_400 / 20
