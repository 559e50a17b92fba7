"""Records a run's RaSTA traffic as pcapng."""

from rig.recording.recorder import Recorder

__all__ = ["Recorder"]
