"""Records a run's RaSTA traffic as pcapng."""

from rig.recording.recorder import Recorder as Recorder
