"""A controller wired straight to a plant model, with time stepped by hand."""

from gateway.controllers.base import Service


class Coupled:
    def __init__(self, controller, model):
        self.controller, self.model, self.now = controller, model, 0.0
        model.start(self.now)
        controller.inputs.update(model.outputs)
        controller.start(self.now)
        self.settle()
        controller.service_changed(Service.ESTABLISHED, self.now)
        self.sent()

    def settle(self):
        while self._carry(self.controller, self.model) | self._carry(self.model, self.controller):
            pass

    def _carry(self, source, sink):
        changes = {name: on for name, on in source.outputs.items() if sink.inputs[name] != on}
        if changes:
            sink.sense(changes, self.now)
        return bool(changes)

    def wait(self, seconds):
        end = self.now + seconds
        while True:
            self.settle()
            due = [(each.deadline(), each) for each in (self.controller, self.model)]
            due = [pair for pair in due if pair[0] is not None and pair[0] <= end]
            if not due:
                self.now = end
                return
            self.now, logic = min(due, key=lambda pair: pair[0])
            logic.tick(self.now)

    def command(self, payload, element=None):
        self.controller.command(element or self.controller.elements[0], payload, self.now)
        self.settle()

    def inject(self, fault, **options):
        self.model.inject(fault, options, self.now)
        self.settle()

    def repair(self, fault):
        self.model.repair(fault, self.now)
        self.settle()

    def lose_connection(self):
        self.controller.service_changed(Service.LOST, self.now)
        self.settle()

    def sent(self):
        reports, self.controller.reports = self.controller.reports, []
        return [report.payload for report in reports]

    def status(self):
        return [report.payload for report in self.controller.status(self.now)]
