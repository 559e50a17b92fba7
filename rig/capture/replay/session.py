"""One replay, from the command line's options to its outcome."""

from dataclasses import dataclass, replace
from pathlib import Path

from gateway.errors import BadInput
from protocols.sci import Protocol
from rig.bench.file import Side
from rig.bench.loading import load_bench
from rig.capture.analysis import PROVISIONAL
from rig.capture.expectations import Expectations
from rig.capture.files import CaptureFiles
from rig.capture.findings import counted
from rig.capture.options import codec_of, with_bench, words_of
from rig.capture.replay import counterpart
from rig.capture.replay.differences import Difference, differences
from rig.capture.replay.player import Stage, play, turns_of
from rig.capture.replay.script import read_script
from rig.cli.link_flags import LinkFlags

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Outcome:
    side: Side
    counterpart: str
    sent: int
    recorded: int
    received: int
    differences: list[Difference]
    lc_codes_provisional: bool

    def to_json(self) -> dict[str, object]:
        listed = [difference._asdict() for difference in self.differences]
        return {"format_version": FORMAT_VERSION, **vars(self), "differences": listed}

    def lines(self) -> list[str]:
        return [
            f"Sent {counted(self.sent, 'telegram')} as the {self.side} to the {self.counterpart} "
            f"counterpart. {self.received:,} came back, and the capture has {self.recorded:,}.",
            *(f"{kind:<13}frame {frame or '-'}: {text}" for kind, frame, text in self.differences),
            *([PROVISIONAL] if self.lc_codes_provisional else []),
            f"{counted(len(self.differences), 'difference')}.",
        ]


class Session:
    def __init__(
        self,
        files: CaptureFiles,
        connection: int | None,
        ours: Side,
        bench: str | None,
        flags: LinkFlags,
        allow_motion: bool,
        capture: Path | None,
    ) -> None:
        if capture and capture.exists() and any(map(capture.samefile, set(files.names) - {"-"})):
            raise BadInput(f"--capture {capture} would overwrite the capture that is replayed")
        # These two also say how to read the capture.
        describes_device = replace(flags, md4_iv=None, dialect=None).given
        if bench and describes_device:
            raise BadInput(f"--bench describes the counterpart, so leave out {describes_device[0]}")
        plan = load_bench(bench) if bench else None
        expectations = Expectations(words_of(flags.md4_iv), codec_of(flags.dialect))
        expectations = with_bench(expectations, plan, {}) if plan else expectations
        script = self._script = read_script(files, expectations, connection)
        if plan:
            subsystem = counterpart.subsystem_in(plan, script)
        else:
            is_real = bool(describes_device)
            plan = (
                counterpart.real(script, flags, ours) if is_real else counterpart.emulated(script)
            )
            (subsystem,) = plan.subsystems.values()
        self._turns = turns_of(script, ours, counterpart.renaming(script, flags, ours))
        self._stage = Stage(plan, subsystem, ours, allow_motion, capture)
        self.is_emulated = not plan.real_parts

    async def run(self, patience: float, tolerance: float) -> Outcome:
        turns, codec = self._turns, self._stage.subsystem.pdi.codec
        lost = await play(self._stage, turns, self._script.has_handshake, patience)
        found = differences(turns, codec, tolerance)
        sent = [turn.sends for turn in turns if turn.sends and turn.played]
        unsent = len(turns) - 1 - len(sent)
        disconnect = self._script.connection.disconnect
        was_ours = self._stage.ours == "interlocking"
        as_recorded = disconnect and (disconnect.by is self._script.interlocking) != was_ours
        if unsent or (lost and not as_recorded):
            words = f"the link was lost ({lost}), with {counted(unsent, 'telegram')} not sent"
            found.append(Difference("disconnected", sent[-1].frame if sent else None, words))
        return Outcome(
            self._stage.ours,
            "emulated" if self.is_emulated else "real",
            len(sent),
            sum(len(turn.recorded) for turn in turns),
            sum(len(turn.received) for turn in turns),
            found,
            self._script.protocol == Protocol.LC and codec.lc_provisional,
        )
