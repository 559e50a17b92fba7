"""A train detection controller, worked edge by edge."""

from gateway.controllers.tds import TdsController, TdsSettings
from protocols.sci.tds import CdFc, FcMode

LINE = {"S1": {"entry": "A", "exit": "B"}, "S2": {"entry": "B", "exit": ["C", "D"]}}
FORWARD = "10 11 01 00"
BACKWARD = "01 11 10 00"


class Track:
    def __init__(self, sections=LINE, *, cleared=True, **settings):
        self.controller = TdsController("TDS", TdsSettings(sections=sections, **settings))
        self.now = 0.0
        for signal in self.controller.inputs:
            self.controller.inputs[signal] = signal.endswith(("healthy", "vacant", "power_ok"))
        self.controller.start(self.now)
        if cleared:
            for section in sections:
                self.force("fc_u", section)
        self.sent()

    def wait(self, seconds):
        self.now += seconds
        while (deadline := self.controller.deadline()) is not None and deadline <= self.now:
            self.controller.tick(deadline)

    def set(self, levels):
        self.controller.sense(levels, self.now)

    def show(self, sensor, patterns, dwell=0.01):
        for a, b in patterns.split():
            self.wait(dwell)
            self.set({f"{sensor}.a": a == "1", f"{sensor}.b": b == "1"})

    def wheels(self, sensor, count=1):
        for _ in range(abs(count)):
            self.show(sensor, FORWARD if count > 0 else BACKWARD)

    def press(self, signal):
        self.set({signal: True})
        self.set({signal: False})

    def command(self, payload, element="S1"):
        """The answers."""
        self.sent()
        self.controller.command(element, payload, self.now)
        return self.sent(element)

    def force(self, mode, element="S1"):
        return self.command(CdFc(FcMode(mode)), element)

    def sent(self, element="S1"):
        reports, self.controller.reports = self.controller.reports, []
        return [payload for sender, payload in reports if sender == element]

    def status(self, element="S1"):
        return dict(self.controller.status(self.now))[element]

    def occupancy(self, element="S1"):
        return self.status(element).occupancy
