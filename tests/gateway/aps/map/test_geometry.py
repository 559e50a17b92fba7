"""Areas and paths, compared with plain sets and lists of millimetres."""

from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.aps.map import DOWN, UP, Location, Span, SpanIndex, TrackArea, TrackPath, overlap

quick = settings(derandomize=True, max_examples=150, deadline=None)
ends = st.lists(st.integers(0, 12), min_size=2, max_size=2, unique=True)
spans = st.lists(st.builds(lambda e, at: Span.between(e, *at), st.sampled_from("ab"), ends))
paths = st.lists(ends, min_size=1, max_size=4).map(
    lambda each: TrackPath(Span.between(edge, *at) for edge, at in zip("abcd", each, strict=False))
)


def cells(extent):
    return [
        (span.edge, millimetre)
        for span in extent
        for millimetre in range(span.start, span.end)[:: span.direction.sign]
    ]


@quick
@given(spans, spans)
def test_areas_behave_as_sets(first, second):
    area, own, other = TrackArea(first), set(cells(first)), set(cells(second))
    assert set(cells(area | second)) == own | other
    assert set(cells(area & second)) == own & other
    assert set(cells(area - second)) == own - other
    assert area.length == len(own)
    assert area.covers(second) == (other <= own)
    assert overlap(first, second) == bool(own & other)
    assert (area == TrackArea(second)) == (own == other)


@quick
@given(paths, st.integers(-2, 40), st.integers(0, 40))
def test_a_part_of_a_path_is_a_slice(path, near, far):
    assert cells(path.part(near, far)) == cells(path)[max(near, 0) : far]
    assert path.part(0, far) + path.part(far) == path
    assert path.starts_with(path.part(0, far))
    assert cells(path.reversed()) == cells(path)[::-1]


@quick
@given(paths, spans)
def test_stretches_are_where_a_path_runs_over_an_area(path, area):
    stretches = path.stretches(area)
    expected = [at for at, cell in enumerate(cells(path)) if cell in cells(area)]
    assert [at for near, far in stretches for at in range(near, far)] == expected
    assert not {near for near, _ in stretches} & {far for _, far in stretches}


@quick
@given(st.lists(spans, max_size=4), spans, spans)
def test_the_index_finds_what_overlaps(extents, moved, asked):
    index = SpanIndex(enumerate(extents))
    index.put(0, moved)
    index.discard(1)
    held = {0: moved, **dict(list(enumerate(extents))[2:])}
    expected = [item for item, extent in held.items() if set(cells(extent)) & set(cells(asked))]
    assert sorted(index.overlapping(asked)) == expected


def test_extents_that_touch_do_not_overlap():
    assert not overlap([Span("a", 0, 1000)], [Span("a", 1000, 2000)])
    assert overlap([Span("a", 0, 1001)], [Span("a", 1000, 2000)])


def test_distances_along_a_path():
    path = TrackPath([Span("a", 20, 100, UP), Span("b", 50, 300, DOWN)])
    assert (path.start, path.end) == (Location("a", 20, UP), Location("b", 50, DOWN))
    assert path.location_at(80) == Location("a", 100, UP)
    assert path.location_at(90) == Location("b", 290, DOWN)
    assert path.distance_to(Location("b", 290)) == 90
    assert path.distance_to(Location("b", 49)) is None
