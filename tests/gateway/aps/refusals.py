"""For each Safety Check, requests that it alone stands against, with the code that it gives."""

from typing import NamedTuple

from gateway.aps import messages as m
from tests.gateway.aps.railway import (
    FEASIBLE,
    FULL,
    LIMITED,
    LINE,
    NONE,
    YARD,
    Railway,
    double_track,
)
from tests.gateway.aps.scenes import (
    DIAMOND,
    FORK,
    PAST_THE_SPUR,
    THROUGH_MAIN,
    ZONED,
    at_fork,
    dps_request,
    on_line,
    running,
    with_train,
)


class Refusal(NamedTuple):
    check: str
    code: str
    request: object
    """Sets the scene, and returns the answer to the request."""


REFUSALS = []


def refused_by(check, code):
    def register(scene):
        REFUSALS.append(Refusal(check, code, scene))
        return scene

    return register


@refused_by("dps_group_request_syntax_check", "DPS_SYNTAX")
def a_request_that_names_no_dps():
    return dps_request(Railway(double_track()), "LX", {})


@refused_by("dps_group_request_existence_check", "UNKNOWN_DPS")
def a_track_that_the_crossing_lacks():
    return Railway(double_track()).request_crossing(track=3)


@refused_by("dps_group_clear_proving", "DPS_OCCUPIED")
def a_point_under_a_vehicle():
    station = Railway()
    station.occupy("T1")
    return station.request_point("W1", "left")


@refused_by("dps_group_clear_proving", "DPS_OCCUPIED")
def opening_a_crossing_with_a_train_on_its_other_track():
    lines = Railway(double_track())
    lines.request_crossing()
    lines.place("A", "two 2950..3050")
    return lines.request_crossing(LIMITED)


@refused_by("conflict_check_in_mp_extent", "DPS_IN_MP_EXTENT")
def a_point_in_an_mp():
    station = with_train()
    station.grant("A", *THROUGH_MAIN)
    return station.request_point("W1", "left")


@refused_by("conflict_check_in_risk_buffer", "DPS_IN_RISK_BUFFER")
def a_point_in_a_risk_buffer():
    station = with_train()
    station.grant("A", "west 1500..", "main ..20")
    return station.request_point("W1", "left")


@refused_by("conflict_check_in_risk_path", "DPS_SECURING_RISKPATH")
def a_derailer_that_protects_a_flank():
    station = with_train(YARD, "loop 500..600")
    station.grant("A", "loop 500.., link ..30", "link 30..50")
    return station.request_point("D1", "left")


@refused_by("conflict_check_in_ura", "DPS_IN_URA")
def a_point_that_a_restriction_locks():
    station = Railway()
    station.restrict("closure", "main ..10", locks_points=True)
    return station.request_point("W1", "left")


@refused_by("minimum_opening_time_check", "DPS_MINIMUM_OPENING_TIME")
def a_crossing_that_has_only_just_opened():
    lines = Railway(double_track(min_open_time=10))
    lines.request_crossing()
    lines.request_crossing(LIMITED)
    lines.wait(9)
    return lines.request_crossing()


@refused_by("dps_group_disturbance_check", "DPS_GROUP_DISTURBED")
def a_trailed_point():
    station = Railway()
    station.lies("W1", None, trailed=True)
    return station.request_point("W1", "left")


@refused_by("dps_group_disturbance_check", "DPS_GROUP_DISTURBED")
def a_point_that_is_unable_to_move():
    station = Railway()
    station.lies("W1", "right", able_to_move=False)
    return station.request_point("W1", "left")


@refused_by("dps_group_disturbance_check", "DPS_GROUP_DISTURBED")
def a_failed_crossing():
    lines = Railway(double_track("c"))
    lines.crossing(failed=True)
    return lines.request_crossing(FEASIBLE)


@refused_by("dps_state_conflict_check", "DPS_STATE_CONFLICT")
def both_legs_of_a_point():
    return dps_request(Railway(), "W1", {"W1.left": FULL, "W1.right": FULL})


@refused_by("connection_check", "DPS_NETWORK_FAILURE")
def a_point_without_a_link():
    station = Railway()
    station.see(m.PointObserved(element="W1"))
    return dps_request(station, "W1", {"W1.left": FULL, "W1.right": NONE})


@refused_by("mp_request_syntax_check", "SYNTAX")
def a_speed_profile_that_leaves_out_the_start():
    return on_line().request_mp("A", "line 100..900", "line 900..920", {50: 40}, risk_paths={})


@refused_by("rmob_mp_relation_check", "INCONSISTENT_WITH_MOB")
def an_extent_that_misses_the_train():
    return on_line().request_mp("A", "line 300..900", "line 900..920")


@refused_by("rmob_mp_relation_check", "INCONSISTENT_WITH_MOB")
def an_extent_against_the_direction_of_the_train():
    return on_line().request_mp("A", "line 200..50", "line 50..20")


@refused_by("rmob_mp_relation_check", "INCONSISTENT_WITH_MOB")
def a_second_first_mp():
    return running().request_mp("A", "line 600..750", "line 750..770")


@refused_by("rmob_mp_relation_check", "INCONSISTENT_WITH_MOB")
def the_mp_id_of_another_train():
    line = running()
    line.place("B", "line 3000..3100")
    return line.request_mp("B", "line 3000..3500", "line 3500..3520", id="mp-A")


@refused_by("rmob_mp_relation_check", "INCONSISTENT_WITH_MOB")
def extending_an_mp_that_does_not_exist():
    return on_line().extend("A", "line 100..900", "line 900..920")


@refused_by("topology_check", "INVALID_TOPOLOGY")
def a_risk_buffer_apart_from_the_extent():
    return on_line().request_mp("A", "line 100..900", "line 950..990", risk_paths={})


@refused_by("route_path_clear_proving", "PATH_OCCUPIED")
def a_vehicle_in_the_extent():
    line = on_line()
    line.occupy("T2")
    return line.request_mp("A", "line 100..2000", "line 2000..2020")


@refused_by("route_path_clear_proving", "PATH_OCCUPIED")
def a_train_in_the_extent():
    line = on_line()
    line.place("B", "line 300..400")
    return line.request_mp("A", "line 100..900", "line 900..920")


@refused_by("route_path_clear_proving", "RISK_BUFFER_PATH_OCCUPIED")
def a_section_without_a_link_in_the_risk_buffer():
    line = on_line()
    line.lose("T2")
    return line.request_mp("A", "line 100..1000", "line 1000..1020")


@refused_by("route_path_clear_proving", "AS_OCCUPIED")
def a_train_that_fouls_the_point():
    station = with_train()
    station.place("B", "loop 49..149")
    return station.request_mp("A", *THROUGH_MAIN)


@refused_by("conflict_check_mp_extent", "EXTENT_CONFLICT")
def an_extent_into_an_opposing_risk_buffer():
    line = on_line(risk_buffers_may_overlap=True)
    line.grant("A", "line 100..900", "line 900..950")
    line.place("B", "line 1300..1200")
    # Overlapping Risk Buffers are allowed here, so that the extent alone is at fault.
    return line.request_mp("B", "line 1300..940", "line 940..920")


@refused_by("conflict_check_mp_extent", "EXTENT_CONFLICT")
def a_movement_into_a_risk_path():
    station = with_train(risk_buffers=[{"length": 0}])
    station.grant("A", *THROUGH_MAIN, risk_paths={"W1.left": ["loop 50..350"]})
    station.place("B", "loop 600..500")
    return station.request_mp("B", "loop 600..340")


@refused_by("conflict_check_mp_extent", "EXTENT_AS_CONFLICT")
def two_extents_that_meet_at_a_diamond():
    diamond = with_train(DIAMOND, "a 100..200")
    diamond.grant("A", "a 100.., " + _beyond(diamond, "a"))
    diamond.place("B", "c 100..200")
    return diamond.request_mp("B", "c 100.., " + _beyond(diamond, "c"))


def _beyond(railway, name):
    return railway.track.onward(name, railway.track.span(name).direction)[0].edge


@refused_by("conflict_check_risk_buffer", "RISK_BUFFER_CONFLICT")
def two_risk_buffers_that_overlap():
    line = running()
    line.place("B", "line 3100..3000")
    return line.request_mp("B", "line 3100..2060", "line 2060..2040")


@refused_by("conflict_check_risk_buffer", "RISK_BUFFER_AS_CONFLICT")
def a_risk_buffer_that_fouls_another_mp():
    diamond = with_train(DIAMOND, "a 100..200")
    diamond.grant("A", "a 100..960", "a 960..980")
    diamond.place("B", "c 100..200")
    return diamond.request_mp("B", "c 100..940", "c 940..960")


@refused_by("risk_buffer_dimension_check", "RISK_BUFFER_TOO_SHORT")
def a_risk_buffer_too_short_for_the_speed_just_before_the_end():
    return on_line().request_mp("A", "line 100..900", "line 900..949", {0: 80, 799: 40})


@refused_by("permitted_movement_mode", "SAFETY_RESPONSIBILITY_PROFILE_INVALID")
def full_supervision_where_the_map_wants_on_sight():
    line = on_line({**LINE, "restrictions": {"R": {"track": "line 500..600", "modes": ["OS"]}}})
    return line.request_mp("A", "line 100..900", "line 900..920")


@refused_by("permitted_movement_mode", "SAFETY_RESPONSIBILITY_PROFILE_INVALID")
def a_mode_that_the_settings_lack():
    return on_line().request_mp("A", "line 100..900", "line 900..920", modes={0: "SH"})


@refused_by("speed_profile_check", "SPEED_PROFILE_VIOLATION")
def a_speed_above_the_track():
    line = on_line({**LINE, "speeds": {"bridge": {"track": "line 500..600", "speed": 60}}})
    return line.request_mp("A", "line 100..900", "line 900..950", {0: 80, 401: 60})


@refused_by("speed_profile_check", "SPEED_PROFILE_VIOLATION")
def a_speed_above_the_mode():
    return on_line().request_mp("A", "line 100..900", "line 900..920", modes={0: "FS", 400: "OS"})


@refused_by("check_drivability_state_of_dps", "DPS_DRIVABILITY_CONFLICT")
def a_point_that_lies_wrong():
    return with_train().request_mp("A", "west 1500.., loop ..500", "loop 500..520")


@refused_by("check_drivability_state_of_dps", "DPS_DRIVABILITY_CONFLICT")
def a_point_that_has_just_been_commanded_away():
    station = with_train()
    station.request_point("W1", "left")
    return station.request_mp("A", *THROUGH_MAIN)


@refused_by("check_drivability_state_of_dps", "DPS_DRIVABILITY_CONFLICT")
def an_open_crossing():
    lines = with_train(double_track(), "one 100..200")
    return lines.request_mp("A", "one 100..4000", "one 4000..4020")


@refused_by("conflict_check_risk_path_extent", "RISK_PATH_CONFLICT")
def a_risk_path_into_another_mp():
    station = with_train()
    station.place("B", "loop 600..500")
    station.grant("B", "loop 600..300", "loop 300..280")
    return station.request_mp("A", *THROUGH_MAIN, risk_paths={"W1.left": ["loop 50..281"]})


@refused_by("check_correct_splitting_of_risk_paths", "RISK_PATH_MISSING")
def a_risk_path_that_leaves_out_a_branch():
    return at_fork().request_mp("A", *PAST_THE_SPUR, risk_paths={"P1.left": ["spur 50..", "one"]})


@refused_by("check_provided_flank_protection", "UNPROTECTED_RISKPATH")
def a_risk_path_that_ends_at_a_derailer_off_the_rail():
    station = with_train(YARD, "loop 500..600")
    station.throw(D1="left")
    given = {"W3.left": ["siding 50..60"]}
    return station.request_mp("A", "loop 500.., link ..30", "link 30..50", risk_paths=given)


@refused_by("check_provided_flank_protection", "PROHIBITION_ZONE_NOT_ACTIVATED")
def a_risk_path_that_ends_at_an_inactive_zone():
    given = {"P1.left": ["spur 50..", "one ..100", "two ..100"]}
    return at_fork(ZONED).request_mp("A", *PAST_THE_SPUR, risk_paths=given)


@refused_by("check_provided_flank_protection", "MOB_NOT_INTEGER")
def a_risk_path_that_ends_at_a_doubtful_rear():
    fork = at_fork()
    fork.place("B", "spur 120..180", integrity="unknown")
    return fork.request_mp("A", *PAST_THE_SPUR)


@refused_by("check_provided_flank_protection", "SEARCH_LIMIT_REACHED")
def more_branches_than_the_search_limit():
    return at_fork(search_limit_paths=1).request_mp("A", *PAST_THE_SPUR)


@refused_by("route_path_clear_proving_for_risk_path", "RISK_PATH_OCCUPIED")
def a_wagon_in_the_risk_path():
    fork = at_fork({**FORK, "uncontrolled_areas": {"yard": ["one", "two"]}})
    fork.occupy("TO")
    return fork.request_mp("A", *PAST_THE_SPUR)


@refused_by("check_risk_path_allocation", "RISK_PATH_MISSING")
def no_risk_path_towards_an_uncontrolled_area():
    return at_fork().request_mp("A", *PAST_THE_SPUR, risk_paths={})


@refused_by("ura_check", "URA_SPEED_VIOLATION")
def a_speed_above_a_temporary_limit():
    line = on_line()
    line.restrict("speed_limit", "line 500..600", speed=80)
    return line.request_mp("A", "line 100..900", "line 900..950", 100)


@refused_by("ura_check", "URA_CONFLICT")
def a_closure_in_the_risk_buffer():
    line = on_line()
    line.restrict("closure", "line 910..1000")
    return line.request_mp("A", "line 100..900", "line 900..920")


@refused_by("lx_approach_time_check", "LX_APPROACH_TIME_TOO_SHORT")
def a_start_within_the_strike_in_distance():
    lines = with_train(double_track("c"), "one 2750..2850")
    lines.request_crossing(FEASIBLE)
    return lines.request_mp("A", "one 2750..4000", "one 4000..4050", 100)


@refused_by("mob_suitability_check", "MOB_SUITABILITY_FAILURE")
def a_train_that_has_fallen_silent():
    line = on_line()
    line.wait(11, reporting=False)
    return line.request_mp("A", "line 100..900", "line 900..920")


@refused_by("extension_check", "CHANGE_IN_EXTENSION")
def an_extension_that_is_shorter():
    return running().extend("A", "line 600..750", "line 750..800", 80)


@refused_by("recalculate_mp_for_extension", "RECALCULATE_IN_EXTENTION")
def an_extension_that_changes_a_granted_speed():
    return running().extend("A", "line 600..3000", "line 3000..3050", {0: 80, 110: 40})


@refused_by("upgrade_check", "UPGRADE_CONFLICT")
def an_upgrade_that_lowers_a_speed():
    return running().upgrade("A", "line 600..2000", "line 2000..2050", {0: 100, 110: 40})


@refused_by("shortening_check", "SHORTENING_CONFLICT")
def a_shortening_that_is_longer():
    return running().shorten("A", "line 600..3000", "line 3000..3050", 80)


@refused_by("shortening_check", "SHORTENING_CONFLICT")
def a_shortening_that_raises_the_speed():
    return running().shorten("A", "line 600..1900", "line 1900..1950", 160)


@refused_by("cooperative_shortening_check", "SHORTENING_CONFLICT")
def a_shortening_within_the_braking_distance():
    return running().shorten("A", "line 600..800", "line 800..850", 80)


@refused_by("removal_relation_check", "INCONSISTENT_WITH_MOB")
def removing_an_mp_by_another_id():
    line = on_line()
    line.grant("A", "line 100..900", "line 900..920", id="other")
    return line.remove("A")


@refused_by("standstill_check", "MOB_NOT_AT_STANDSTILL")
def removing_the_mp_of_a_moving_train():
    return running().remove("A")


@refused_by("ura_identity_check", "ID_IN_USE")
def a_restriction_with_the_id_of_another():
    line = Railway(LINE)
    line.restrict("closure", "line ..100")
    return line.restrict("speed_limit", "line ..100", speed=40)


@refused_by("ura_topology_check", "INVALID_TOPOLOGY")
def a_restriction_off_the_map():
    ura = {"id": "U", "kind": "closure", "extent": [{"edge": "lime", "start": 0, "end": 5}]}
    return Railway(LINE).ask(m.UraRequest, ura=ura)


@refused_by("conflict_check_ura_in_mp", "URA_IN_MP")
def a_planned_closure_in_an_mp():
    return running().restrict("closure", "line 1000..1100")


def _closed(**more):
    line = Railway(LINE)
    line.restrict("closure", "line ..100", **more)
    return line


@refused_by("removal_requested_check", "URA_REMOVAL_NOT_REQUESTED")
def removing_a_restriction_in_one_step():
    return _closed().ask(m.UraRemovalConfirmation, ura_id="U", by="site")


@refused_by("responsibility_check", "NOT_RESPONSIBLE")
def a_confirmation_from_another_site():
    line = _closed(responsible=["north"])
    line.ask(m.UraRemovalRequest, ura_id="U")
    return line.ask(m.UraRemovalConfirmation, ura_id="U", by="south")


@refused_by("zone_securing_check", "ZONE_SECURING_RISKPATH")
def lifting_a_prohibition_that_protects_a_flank():
    fork = at_fork(ZONED)
    fork.ask(m.ProhibitionZoneRequest, zone="Z", active=True)
    fork.grant("A", *PAST_THE_SPUR)
    return fork.ask(m.ProhibitionZoneRequest, zone="Z", active=False)


@refused_by("zone_clear_proving", "ZONE_OCCUPIED")
def forbidding_stabling_where_a_wagon_stands():
    fork = Railway(ZONED)
    fork.occupy("TO")
    return fork.ask(m.ProhibitionZoneRequest, zone="Z", active=True)


@refused_by("allocation_check", "INCONSISTENT_WITH_MOB")
def allocating_a_distant_section_to_a_train():
    line = on_line()
    line.occupy("T5")
    return line.ask(m.MobAllocationRequest, train="A", section="T5")
