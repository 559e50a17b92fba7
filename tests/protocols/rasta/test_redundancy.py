import pytest

from protocols.rasta import Pdu, PduError, PduType, RastaParameters
from protocols.rasta.diagnostics import ChannelWindow
from protocols.rasta.redundancy import RedundancyLayer


def layer_at(number=0, **parameters):
    layer = RedundancyLayer(RastaParameters(**parameters), channels=2)
    layer.seq_rx = layer.seq_tx = number
    return layer


def feed(layer, *numbers, channel=0, now=0.0, kind=PduType.Data):
    """Each PDU has its redundancy number as its SN, and so tells what came out."""
    return [pdu.sn for n in numbers for pdu in layer.receive(n, Pdu(kind, 1, 2, n), channel, now)]


def tick(layer, now):
    return [pdu.sn for pdu in layer.tick(now)]


def test_copies_are_merged_and_put_in_order():
    layer = layer_at()
    assert feed(layer, 0, 0, 3, 2, 3, 1, 2, 4) == [0, 1, 2, 3, 4]
    assert layer.deadline() is None


def test_numbers_wrap():
    last = 2**32 - 1
    layer = layer_at(last)
    assert feed(layer, 1, 0, last, last, 2) == [last, 0, 1, 2]
    assert [layer.next_number(), layer.next_number()] == [last, 0]


def test_a_connection_starts_with_number_zero():
    with pytest.raises(PduError):
        feed(layer_at(), 1)


def test_ten_times_the_queue_size_is_the_furthest_ahead():
    layer = layer_at(5)
    with pytest.raises(PduError, match="46, too far ahead of 5"):
        feed(layer, 46)
    feed(layer, 45)
    assert tick(layer, 0.1) == [45]


def test_each_gap_is_given_up_after_its_own_tseq():
    layer = layer_at(1)
    feed(layer, 3, 2, now=1.0)
    feed(layer, 6, now=1.05)
    assert (layer.deadline(), tick(layer, 1.09), tick(layer, 1.1)) == (1.1, [], [2, 3])
    assert tick(layer, 1.16) == [6]
    assert feed(layer, 1, 4, 7, now=1.2) == [7]


def test_a_full_queue_drops_the_newcomer():
    assert feed(layer_at(1), 2, 3, 4, 5, 6, 1) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("kind", [PduType.RetrReq, PduType.RetrResp, PduType.DiscReq])
def test_a_full_queue_keeps_what_is_never_repeated(kind):
    layer = layer_at(1)
    feed(layer, 2, 3, 4, 5, 6)
    feed(layer, 7, kind=kind)
    assert tick(layer, 0.1) == [2, 3, 4, 5, 7]


def test_channel_statistics():
    layer = layer_at(n_diagnose=4)
    for number, lag in enumerate([0.03125, None, 0.0625, 0.25]):
        feed(layer, number, now=number)
        if lag:
            feed(layer, number, number, channel=1, now=number + lag)
    feed(layer, 4, now=4)
    assert layer.diagnostics.last_window == [
        ChannelWindow(4, 0, 0, 0),
        ChannelWindow(4, 2, 31.25 + 62.5, 31.25**2 + 62.5**2),
    ]
    assert layer.diagnostics.total(1).n_missed == 2
