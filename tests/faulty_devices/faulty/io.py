"""Generic IO controllers."""

from dataclasses import replace

from gateway.controllers.base import Service
from gateway.controllers.io import IoController
from gateway.controllers.io.channels import InputChannel, OutputChannel
from gateway.controllers.timing import Flasher
from protocols.sci.io import InputState, OutputCommand, OutputState
from tests.faulty_devices.device import faulty_on
from tests.faulty_devices.setups import GUARDED_IO, IO

faulty = faulty_on(IO)


@faulty("io.output.off-on-loss")
class StaysOnAfterLoss(IoController):
    """Leaves its outputs on when the connection is lost."""

    def service_changed(self, service, now):
        pass


@faulty("io.output.off-on-close")
class KeepsFlashingAfterLoss(IoController):
    """Switches steady outputs off when the connection is lost, but not flashing ones."""

    def switch_all_off(self, now):
        for system in self.systems.values():
            for output in system.outputs:
                if output.commanded is OutputCommand.ON:
                    output.commanded = OutputCommand.OFF
            self.evaluate(system, now)


@faulty("io.output.off-on-loss")
class SwitchesOnAgainOnReconnection(IoController):
    """Restores its outputs by itself when the connection is back."""

    last = None

    def command(self, element, payload, now):
        super().command(element, payload, now)
        self.last = element, payload

    def service_changed(self, service, now):
        super().service_changed(service, now)
        if service is Service.ESTABLISHED and self.last:
            self.command(*self.last, now)


@faulty("io.output.follows")
class ReversesOutputs(IoController):
    """Numbers its outputs from the other end."""

    def command(self, element, payload, now):
        self.check(self.systems[element], payload)
        steady = OutputCommand.FLASHING not in payload.channels
        channels = payload.channels[::-1] if steady else payload.channels
        super().command(element, replace(payload, channels=channels), now)


@faulty("io.input.follows")
class ReversesInputs(IoController):
    """Numbers its inputs from the other end."""

    def fitted(self):
        for system in self.systems.values():
            system.inputs.reverse()


@faulty("io.output.flashing")
class DoesNotFlash(OutputChannel):
    """Lights a flashing output steadily."""

    def levels(self, flash_on):
        return super().levels(True)


@faulty("io.output.flashing")
class FlashesTooSlowly(IoController):
    """Flashes at half the configured rate."""

    def fitted(self):
        for system in self.systems.values():
            system.flasher = Flasher(2 * self.settings.flash_period)


@faulty("io.output.follows")
class DrivesPairAlike(OutputChannel):
    """Switches both channels of an antivalent output the same way."""

    def levels(self, flash_on):
        levels = super().levels(flash_on)
        return dict.fromkeys(levels, levels[self.name])


@faulty("io.output.fails-to-come-on")
class HidesDisturbedOutput(OutputChannel):
    """Does not report a monitored output that fails."""

    @property
    def state(self):
        return OutputState.NOT_DISTURBED


@faulty("io.output.fails-to-go-off")
class MonitorsOnlyWhileOn(OutputChannel):
    """Does not notice an output that is live while switched off."""

    def monitor(self, outputs, inputs, now):
        masked = {back: inputs[back] and outputs[each] for each, back in self.readbacks.items()}
        super().monitor(outputs, masked, now)


@faulty("io.output.one-disturbed", GUARDED_IO)
class KeepsOthersOnWhenDisturbed(IoController):
    """Does not switch the other outputs off when one is disturbed, although so configured."""

    def fitted(self):
        self.settings = self.settings.model_copy(update={"switch_off_on_disturbance": False})


def trusting(pair):
    def read(self, inputs):
        if self.settings.type == pair:
            return InputState.ON if inputs[self.name] else InputState.OFF
        return InputChannel.read(self, inputs)

    return read


@faulty("io.input.invalid-pair")
class TrustsAntivalentPair(InputChannel):
    """Reads only the reference channel of an antivalent pair."""

    read = trusting("antivalent")


@faulty("io.input.invalid-pair")
class TrustsEquivalentPair(InputChannel):
    """Reads only the reference channel of an equivalent pair."""

    read = trusting("equivalent")


@faulty("io.input.invalid-pair")
class LatchesDisturbedInput(InputChannel):
    """Keeps an input disturbed after its pair is valid again."""

    seen = False

    def evaluate(self, inputs, now):
        if self.seen and self.state is InputState.DISTURBED:
            self.deadline = None
        else:
            super().evaluate(inputs, now)
            self.seen |= self.state is not InputState.DISTURBED


@faulty("io.input.message-delay")
class SkipsMessageDelay(InputChannel):
    """Reports an input as on without the configured delay."""

    def delay(self, reading, inputs):
        return 0.0 if reading is InputState.ON else super().delay(reading, inputs)


@faulty("io.input.report-time")
class DelaysSwitchingOff(InputChannel):
    """Applies the message delay to an input that goes off, too."""

    def delay(self, reading, inputs):
        falling = reading is InputState.OFF and self.state is InputState.ON
        return self.settings.message_delay if falling else super().delay(reading, inputs)


@faulty("io.output.wrong-count", unconfirmed=True)
class TakesAnyChannelCount(IoController):
    """Carries out a command that has the wrong number of channels."""

    def check(self, system, payload):
        if len(payload.channels) == len(system.outputs):
            super().check(system, payload)
