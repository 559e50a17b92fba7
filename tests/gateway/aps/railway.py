"""An APS with a field that the test works by hand. Tests speak in metres."""

from itertools import count

from gateway.aps import Aps, ApsSettings
from gateway.aps import messages as m
from gateway.aps.map import TrackPath, build_map

FULL, NONE = m.Drivability.FULL, m.Drivability.NONE
LIMITED, FEASIBLE = m.Drivability.LIMITED, m.Drivability.FEASIBILITY_CHECKED


def edge(start, end, length, **more):
    return {"from": start, "to": end, "length": length, **more}


def nodes(**kinds):
    return {name: {"type": kind} for kind, names in kinds.items() for name in names.split()}


#                            W3     D1
#                  ,---loop---+------x---siding---[
#                 /            \ link
#   West --west--W1----main-----W2--east-- East
STATION = {
    "speed": 100,
    "nodes": nodes(border="West East", point="W1 W2 W3", buffer_stop="Stop"),
    "edges": {
        "west": edge("West", "W1.tip", 2000),
        "main": edge("W1.right", "W2.left", 900),
        "loop": edge("W1.left", "W3.tip", 800, speed=60),
        "link": edge("W3.right", "W2.right", 120, speed=60),
        "siding": edge("W3.left", "Stop", 400, speed=25),
        "east": edge("W2.tip", "East", 2000),
    },
    "derailers": {"D1": {"track": "siding 60..63", "derails": "down", "on_rail": "right"}},
    "sections": {
        "TW1": "west ..1000",
        "TW2": "west 1000..1980",
        "T1": ["west 1980..", "main ..60", "loop ..60"],
        "TM": "main 60..840",
        "TL": "loop 60..780",
        "T3": ["loop 780..", "link ..60", "siding ..70"],
        "TS": "siding 70..",
        "T2": ["main 840..", "link 60..", "east ..20"],
        "TE1": "east 20..1000",
        "TE2": "east 1000..",
    },
}
YARD = {**STATION, "uncontrolled_areas": {"yard": "siding 70.."}}
LINE = {
    "speed": 100,
    "nodes": nodes(border="A B"),
    "edges": {"line": edge("A", "B", 5000)},
    "sections": {f"T{n}": f"line {n * 500}..{n * 500 + 500}" for n in range(10)},
}


def double_track(lx_class="a", **crossing):
    """Two lines that a road crosses at 3000 m."""
    cuts = {"1": "..2900", "2": "2900..3100", "3": "3100.."}
    tracks = ["one 3000..3010", "two 3000..3010"]
    return {
        "speed": 100,
        "nodes": nodes(border="A B C D"),
        "edges": {"one": edge("A", "B", 5000), "two": edge("C", "D", 5000)},
        "crossings": {"LX": {"class": lx_class, "tracks": tracks, "protect_time": 20, **crossing}},
        "sections": {f"{e}{n}": f"{e} {cut}" for e in ("one", "two") for n, cut in cuts.items()},
    }


def codes(answer):
    return [] if answer.granted else list(dict.fromkeys(f.code for f in answer.failures))


def causes(answer, code):
    return [failure.cause for failure in answer.failures if failure.code == code]


class Railway:
    """Starts with every point right, every crossing open and every section vacant."""

    def __init__(self, layout=STATION, *, started=True, saved=None, **settings):
        self.track = build_map(layout)
        self.aps = Aps(self.track, ApsSettings(**settings), saved)
        self.now = 0.0
        self.events, self.commands = [], []
        self.reports = {}
        self._ids = count(1)
        if started:
            self.start()
            self.forget()

    def start(self):
        for name, group in self.track.groups.items():
            self.crossing(name) if group.crossing else self.lies(name, "right")
        self.vacate(*self.track.sections)

    def forget(self):
        self.events, self.commands = [], []

    def told(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def violations(self):
        return [(e.violation, e.cause, e.train) for e in self.told(m.SafetyViolationEvent)]

    def _take(self, outcome):
        self.events += outcome.events
        self.commands += outcome.commands
        return outcome

    def ask(self, kind, **fields):
        request = kind(id=f"r{next(self._ids)}", **fields)
        answer = self._take(self.aps.request(request, self.now)).answer
        assert answer.request_id == request.id
        return answer

    def see(self, observation):
        self._take(self.aps.observe(observation, self.now))

    def wait(self, seconds, *, reporting=True):
        """Each train repeats its last report every second, unless told not to."""
        end = self.now + seconds
        while self.now < end:
            step = min(self.now + 1, end)
            while self.aps.deadline is not None and self.aps.deadline <= step:
                self.now = max(self.now, self.aps.deadline)
                self._take(self.aps.advance(self.now))
            self.now = step
            for report in self.reports.values() if reporting else ():
                self.see(report)

    def lies(self, point, position, **more):
        self.see(m.PointObserved(element=point, connected=True, position=position, **more))

    def crossing(self, name="LX", **state):
        self.see(m.CrossingObserved(element=name, connected=True, **state))

    def occupy(self, *sections, occupancy="occupied"):
        for name in sections:
            self.see(m.SectionObserved(element=name, occupancy=occupancy))

    def vacate(self, *sections):
        self.occupy(*sections, occupancy="vacant")

    def lose(self, *sections):
        self.occupy(*sections, occupancy="unknown")

    def request_point(self, point, position):
        wanted = self.aps.drivability_for(point, position)
        return self.ask(m.DpsGroupRequest, dps_group=point, drivability=wanted)

    def throw(self, **positions):
        for point, position in positions.items():
            assert codes(self.request_point(point, position)) == []
            self.lies(point, position)

    def request_crossing(self, wanted=FULL, track=1):
        return self.ask(m.DpsGroupRequest, dps_group="LX", drivability={f"LX.{track}": wanted})

    def path(self, text):
        return self.track.path(*text.split(", ")) if text else TrackPath()

    def report(self, train, where, speed=0, integrity="confirmed", **known):
        report = m.PositionReport(
            train=train,
            extent=self.path(where),
            speed=speed,
            integrity=integrity,
            characteristics=known or None,
        )
        self.reports[train] = report
        self.see(report)

    def place(self, train, where, **more):
        """A train starts its mission, and detection sees it."""
        self.report(train, where, **more)
        self.occupy(*self._sections(self.path(where)))

    def move(self, train, where, speed=40, *, after=60, **more):
        """Reports and detection agree on the train's new place."""
        before = self._sections(m.as_path(self.reports[train].extent))
        self.wait(after)
        self.report(train, where, speed, **more)
        now = self._sections(self.path(where))
        self.occupy(*now)
        self.vacate(*(name for name in before if name not in now))

    def _sections(self, path):
        return [section.name for section in self.track.section_index.overlapping(path)]

    def permission(self, train, extent, buffer="", speed=40, modes=None, risk_paths=None, id=None):
        """`speed` and `modes` may map metres to values. Risk Paths are as APS proposes."""
        speeds = speed if isinstance(speed, dict) else {0: speed}
        permission = m.MovementPermission(
            id=id or f"mp-{train}",
            extent=self.path(extent),
            risk_buffer=self.path(buffer),
            speed_profile=[{"at": at * 1000, "speed": kmh} for at, kmh in speeds.items()],
            mode_profile=[{"at": at * 1000, "mode": x} for at, x in (modes or {0: "FS"}).items()],
        )
        if risk_paths is None:
            given = self.aps.flank_protection(train, permission).risk_paths
        else:
            given = tuple(
                m.RiskPath(allocation_section=name, extent=self.track.area(*spans))
                for name, spans in risk_paths.items()
            )
        return permission.model_copy(update={"risk_paths": given})

    def request_mp(self, train, *arguments, kind=m.MpRequest, **options):
        return self.ask(kind, train=train, permission=self.permission(train, *arguments, **options))

    def grant(self, *arguments, **options):
        answer = self.request_mp(*arguments, **options)
        assert answer.granted, answer.failures
        return answer

    def extend(self, *arguments, **options):
        return self.request_mp(*arguments, kind=m.MpExtendRequest, **options)

    def shorten(self, *arguments, **options):
        return self.request_mp(*arguments, kind=m.MpShortenRequest, **options)

    def upgrade(self, *arguments, **options):
        return self.request_mp(*arguments, kind=m.MpUpgradeRequest, **options)

    def remove(self, train):
        return self.ask(m.MpRemovalRequest, train=train, mp_id=f"mp-{train}")

    def restrict(self, kind, *where, request=m.UraRequest, id="U", **more):
        ura = m.UsageRestrictionArea(id=id, kind=kind, extent=self.track.area(*where), **more)
        return self.ask(request, ura=ura)

    def signal(self, aspect):
        self.see(m.SignalObserved(element="S1", basic_aspect=aspect))

    def announce(self, train, border="A"):
        return self.ask(m.TrainAnnouncement, train=train, border=border, speed=40)

    def set_up_area(self, where="line 2000..2200", id="WA", least=20, most=40):
        area = m.WarningArea(
            id=id,
            extent=self.track.area(where),
            warning_system="WS",
            responsible="foreman",
            min_warning_time=least,
            max_warning_time=most,
        )
        return self.ask(m.WarningAreaRequest, area=area)

    def activate_area(self, active=True, by="foreman"):
        return self.ask(m.WarningAreaActivation, area_id="WA", active=active, by=by)

    def acknowledge(self, accepted=True, sounding=False):
        """The warning system answers the latest command, and goes on repeating that."""
        commands = self.told(m.WarningCommand)
        self.reports["WS"] = m.WarningSystemReport(
            warning_system="WS",
            area_id="WA",
            number=commands[-1].number if commands else 0,
            accepted=accepted,
            sounding=sounding,
        )
        self.see(self.reports["WS"])

    def grant_warned(self, *arguments):
        self.request_mp(*arguments)
        self.acknowledge()
        return self.grant(*arguments)

    def update_map(self, revision=2, **lists):
        return self.ask(m.MapUpdateRequest, revision=revision, **lists)

    def extent_of(self, train):
        return ", ".join(map(str, self.aps.permission(train).permission.path))

    def mob(self, train, part="extent"):
        return ", ".join(map(str, m.as_path(getattr(self.aps.train(train), part))))

    def risk_paths_of(self, train):
        return {
            each.allocation_section: sorted(map(str, m.as_area(each.extent)))
            for each in self.aps.permission(train).permission.risk_paths
        }

    def stop_of(self, train):
        """Where supervision has ended the train's authority."""
        held = self.aps.permission(train)
        if held.stop_at is None:
            return None
        return str(held.permission.path.location_at(held.stop_at))

    def group(self, name):
        event = self.aps.dps_group(name)
        return event.state, *event.drivability.values()
