import pytest

from arcnc_net.daemon.measuring.latency import Delivery
from arcnc_net.daemon.support.records import RecordReader, frame


@pytest.mark.parametrize("start", [0.0, 7 * 4294.967296 - 0.05])
def test_latency_and_goodput_hold_while_numbers_and_stamps_wrap_around(start):
    delivery, offset = Delivery(), 12345.0
    for index in range(100):
        entered = start + index / 1000
        (record,), _ = RecordReader().feed(frame(2**32 - 30 + index, entered, bytes(125)))
        delivery.release_datagram(record, entered + 0.0002 - offset)
    delivery.date(offset, 0.0, start)
    assert delivery.latency_ms()[1] == pytest.approx([0.2] * 101, abs=0.0011)
    assert 0.9999e6 < delivery.goodput <= 1e6
