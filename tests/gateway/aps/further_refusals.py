"""More of `refusals`: Warning Areas, borders, detectors, characteristics and map updates."""

from gateway.aps import messages as m
from gateway.aps.map import Span
from tests.gateway.aps.railway import LINE, STATION, Railway
from tests.gateway.aps.refusals import refused_by
from tests.gateway.aps.scenes import LEGACY, LIMITS, SLOPE, at_work, on_line, with_train
from tests.gateway.aps.test_borders import Pair

THROUGH = ("A", "line 100..3000", "line 3000..3050")
SLOWER = {"speeds": {"works": {"track": "line 1000..1100", "speed": 20}}}
SHARED = {**LINE, "nodes": {"A": {"type": "border", "neighbour": "west"}, "B": {"type": "border"}}}


def announced_by_neighbour():
    line = Railway(SHARED)
    news = m.Announcement(train="X", arrives_in=60, speed=40, reporting=True)
    report = m.BorderReport(revision=1, heard=0, announced=[news])
    line.see(m.NeighbourObserved(border="A", report=report))
    return line


@refused_by("train_characteristics_check", "MOB_SUITABILITY_FAILURE")
def a_train_that_is_too_heavy():
    line = on_line(LIMITS)
    line.report("A", "line 100..200", axle_load=20.5)
    return line.request_mp(*THROUGH)


@refused_by("detector_clear_check", "DETECTOR_DEMANDS")
def lifting_the_closure_of_a_tripped_detector():
    line = Railway(SLOPE)
    line.see(m.InputsObserved(element="IO1", inputs=(False, True)))
    line.ask(m.UraRemovalRequest, ura_id="avalanche")
    return line.ask(m.UraRemovalConfirmation, ura_id="avalanche", by="site")


@refused_by("warning_acknowledgement_check", "WARNING_NOT_ACKNOWLEDGED")
def a_train_that_the_warning_system_knows_nothing_of():
    return at_work().request_mp(*THROUGH)


@refused_by("minimum_warning_time_check", "WARNING_TOO_LATE")
def a_train_that_starts_just_before_the_workers():
    line, permission = at_work("line 1800..1900"), ("A", "line 1800..3000", "line 3000..3050")
    line.request_mp(*permission)
    line.acknowledge(sounding=True)
    return line.request_mp(*permission)


@refused_by("maximum_warning_time_check", "WARNING_TOO_EARLY")
def a_train_that_needs_longer_to_stop_than_workers_will_wait():
    line = at_work(most=30)
    line.request_mp(*THROUGH, 40)
    line.acknowledge()
    return line.request_mp(*THROUGH, 100)


@refused_by("warning_area_identity_check", "ID_IN_USE")
def a_second_warning_area_with_one_id():
    return at_work().set_up_area("line 3000..3100")


@refused_by("warning_area_topology_check", "INVALID_TOPOLOGY")
def a_warning_area_off_the_map():
    line = at_work()
    area = line.aps.snapshot().warning_areas["WA"].area.model_dump()
    return line.ask(m.WarningAreaRequest, area=area | {"id": "X", "extent": [Span("spur", 0, 9)]})


@refused_by("warning_area_overlap_check", "WA_OVERLAP")
def warning_areas_that_overlap():
    return at_work().set_up_area("line 2199.999..2300", id="other")


@refused_by("warning_area_responsibility_check", "NOT_RESPONSIBLE")
def a_stranger_ends_the_warnings():
    return at_work().activate_area(False, by="stranger")


@refused_by("conflict_check_wa_in_mp", "WA_IN_MP")
def work_that_starts_under_an_mp():
    line = on_line()
    line.set_up_area()
    line.grant(*THROUGH)
    return line.activate_area()


@refused_by("warning_area_inactive_check", "WA_ACTIVE")
def removing_an_active_warning_area():
    return at_work().ask(m.WarningAreaRemovalRequest, area_id="WA", by="foreman")


@refused_by("border_signal_check", "BORDER_SIGNAL_CONFLICT")
def leaving_past_a_signal_that_shows_proceed():
    line = with_train(LEGACY, "line 900..800")
    line.signal(4)
    return line.request_mp("A", "line 900..0")


@refused_by("border_conflict_check", "BORDER_CONFLICT")
def leaving_against_an_announced_train():
    line = announced_by_neighbour()
    line.place("A", "line 900..800")
    return line.request_mp("A", "line 900..0")


@refused_by("announced_train_check", "BORDER_CONFLICT")
def shortening_the_mp_of_a_train_beyond_the_border():
    line = announced_by_neighbour()
    line.grant("X", "line ..900", "line 900..920")
    return line.shorten("X", "line ..800", "line 800..820")


@refused_by("lent_risk_buffer_check", "BORDER_CONFLICT")
def an_extension_that_drops_the_rest_of_a_risk_buffer():
    pair = Pair()
    pair.west.grant("T", "line 4000..4990", "line 4990..", 80)
    pair.talk()
    return pair.east.extend("T", "line ..0.001", "", 80, id="risk-buffer-T")


@refused_by("accepted_speed_check", "UPGRADE_CONFLICT")
def speeding_a_train_up_when_the_neighbour_has_timed_its_arrival():
    west = Pair().through().west
    assert west.upgrade("T", "line 4000..", "", 80).granted
    return west.upgrade("T", "line 4000..", "", 100)


@refused_by("signal_replacement_check", "BORDER_SIGNAL_CONFLICT")
def clearing_a_signal_that_detection_could_not_put_back():
    line = with_train(LEGACY, "line 380..480")
    line.signal(1)
    line.announce("X")
    return line.request_mp("X", "line ..300", "line 300..320")


@refused_by("announcement_check", "BORDER_IN_USE")
def two_trains_at_one_signal():
    line = Railway(LEGACY)
    line.announce("X")
    return line.announce("Y")


@refused_by("map_revision_check", "MAP_REVISION_CONFLICT")
def an_update_that_skips_a_revision():
    return Railway(LINE).update_map(3, new=SLOWER)


@refused_by("map_under_mp_check", "MAP_IN_USE")
def an_update_under_an_mp():
    line = on_line()
    line.grant(*THROUGH)
    return line.update_map(new=SLOWER)


@refused_by("map_under_train_check", "MAP_IN_USE")
def an_update_under_a_train():
    return with_train(LINE, "line 1050..1150").update_map(new=SLOWER)


@refused_by("map_under_train_check", "MAP_IN_USE")
def deleting_an_occupied_section():
    line = Railway(LINE)
    line.occupy("T3")
    return line.update_map(deleted={"sections": ["T3"]})


@refused_by("map_detection_check", "MAP_IN_USE")
def deleting_a_section_that_is_not_reported():
    line = Railway(LINE)
    line.lose("T3")
    return line.update_map(deleted={"sections": ["T3"]})


@refused_by("map_flank_check", "MAP_IN_USE")
def a_new_yard_on_the_flank_of_an_mp():
    station = with_train(STATION)
    station.grant("A", "west 1500.., main ..500", "main 500..520")
    return station.update_map(new={"uncontrolled_areas": {"yard": "loop 200..300"}})


@refused_by("map_under_area_check", "MAP_IN_USE")
def lengthening_an_edge_under_a_closure():
    line = Railway(LINE)
    line.restrict("closure", "line 100..200")
    return line.update_map(changed={"edges": {"line": {"from": "A", "to": "B", "length": 6000}}})
