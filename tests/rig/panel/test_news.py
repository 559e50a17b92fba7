from rig.panel.news import Changes, Recent

A, B, C = (("elements", name) for name in "ABC")


def test_many_changes_of_one_object_are_told_once():
    changes = Changes()
    for _ in range(10_000):
        changes.note(A)
        changes.note(B)
    keys, number = changes.since(0, 10)
    assert keys == [A, B]
    assert changes.since(number, 10) == ([], number)


def test_a_change_between_two_pages_is_not_lost():
    changes = Changes()
    for key in (A, B, C):
        changes.note(key)
    first, number = changes.since(0, 2)
    changes.note(A)
    assert first == [A, B]
    assert changes.since(number, 2) == ([C, A], changes.latest)


def test_objects_that_come_and_go_do_not_pile_up():
    changes = Changes()
    epoch = changes.epoch
    changes.note_removal(A)
    changes.note(A)
    for number in range(1001):
        changes.note_removal(("aps.trains", str(number)))
    assert changes.epoch != epoch
    assert changes.since(0, 10)[0] == [A]


def test_a_reader_that_falls_behind_is_told_how_much_it_missed():
    recent = Recent(3)
    for item in range(10):
        recent.add(item)
    assert recent.since(2, 2) == ([7, 8], 9, 5)
    assert recent.since(9, 2) == ([9], 10, 0)
    assert recent.since(None, 2) == ([8, 9], 10, 0)
    assert recent.dropped == 5
