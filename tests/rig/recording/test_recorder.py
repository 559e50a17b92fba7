import asyncio
import errno
import subprocess
import threading

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.utils import rdpcap

from gateway.errors import BadInput
from gateway.links import Datagram, Direction
from rig.recording import Recorder, recorder
from rig.recording.files import CaptureFiles
from tests.support import tool, virtual_time


def datagram(number, host="127.0.0.1"):
    payload = number.to_bytes(3) * 15
    return Datagram(payload, Direction.SENT, 0, (host, 9998), (host, 8888), number / 1000)


def numbers(path):
    return [int.from_bytes(bytes(packet[UDP].payload)[:3]) for packet in rdpcap(str(path))]


async def test_scapy_and_tshark_read_it(tmp_path):
    recording = Recorder(tmp_path / "new" / "c.pcapng")
    recording.record(datagram(1))
    recording.record(datagram(251, "::1"))
    recording.close()
    first, second = rdpcap(str(recording.path))
    assert (first[IP].src, first[UDP].sport, first[UDP].dport) == ("127.0.0.1", 9998, 8888)
    assert second[IPv6].dst == "::1"
    assert float(second.time - first.time) == pytest.approx(0.25, abs=1e-5)
    fields = ["-T", "fields", "-e", "ip.checksum.status", "-e", "udp.length"]
    command = [tool("tshark"), "-r", recording.path, "-o", "ip.check_checksum:TRUE", *fields]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "1\t53\n\t53\n"


@virtual_time
async def test_long_recordings_rotate_and_keep_the_newest(tmp_path):
    recording = Recorder(tmp_path / "c.pcapng", rotate_bytes=30_000, keep=3)
    for number in range(1000):
        recording.record(datagram(number))
    recording.close()
    assert sorted(tmp_path.iterdir()) == recording.paths
    assert [n for path in recording.paths for n in numbers(path)] == list(range(400, 1000))


class FullDisk:
    """Takes half of what it is given, and then no more."""

    def __init__(self, file):
        self.file = file

    def write(self, data):
        self.file.write(data[: len(data) // 2 + 1])
        raise OSError(errno.ENOSPC, "No space left on device")

    def __getattr__(self, name):
        return getattr(self.file, name)


@virtual_time
async def test_a_full_disk_loses_packets_but_not_the_file(tmp_path, caplog):
    recording = Recorder(tmp_path / "c.pcapng")
    files = recording._files
    for number in range(600):
        if number in (200, 400):
            files._file = FullDisk(files._file) if number == 200 else files._file.file
        recording.record(datagram(number))
    recording.close()
    assert numbers(recording.path) == [*range(200), *range(400, 600)]
    assert b"200 datagrams are missing" in recording.path.read_bytes()
    assert "lacks 200 datagrams: No space left" in caplog.text


async def test_a_stalled_disk_costs_packets_and_no_time(tmp_path, monkeypatch):
    disk_returns, write = threading.Event(), CaptureFiles.write
    monkeypatch.setattr(recorder, "_QUEUE_LIMIT", 50)
    monkeypatch.setattr(CaptureFiles, "write", lambda *a: disk_returns.wait() and write(*a))
    recording = Recorder(tmp_path / "c.pcapng")
    for number in range(500):
        recording.record(datagram(number))
        await asyncio.sleep(0)
    disk_returns.set()
    recording.close()
    assert recording.dropped >= 400
    assert len(numbers(recording.path)) + recording.dropped == 500


async def test_a_place_that_cannot_be_written_is_refused_at_once(tmp_path):
    with pytest.raises(BadInput, match="cannot record there"):
        Recorder(tmp_path)
