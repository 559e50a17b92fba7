"""A coupled controller and model whose wires a test can watch and override."""

from tests.gateway.controllers.coupled import Coupled


class Tapped(Coupled):
    def __init__(self, controller, model):
        self._overridden = {}
        super().__init__(controller, model)

    def on(self):
        return {name for name, level in self.controller.outputs.items() if level}

    def serve(self, service):
        self.controller.service_changed(service, self.now)
        self.settle()

    def work(self, verb, *arguments):
        getattr(self.model, verb)(*arguments, self.now)
        self.settle()

    def override(self, levels):
        """From now on, these inputs of the controller do not follow the model."""
        self._overridden = levels
        self.settle()

    def lose_board(self):
        self.override(dict.fromkeys(self.controller.inputs))

    def _carry(self, source, sink):
        levels = source.outputs | (self._overridden if sink is self.controller else {})
        changes = {name: level for name, level in levels.items() if sink.inputs[name] != level}
        if changes:
            sink.sense(changes, self.now)
        return bool(changes)
