"""A datagram is timed from when the host sent it."""

import pytest

from benchmarks.networks import network_of
from tests.support.virtual import VirtualNetwork


@pytest.mark.parametrize("told", [False, True])
def test_a_late_send_is_no_queue_once_the_link_is_told(told):
    network = VirtualNetwork(network_of("s r1 1 5"), bytes(100_000))
    carry, late = network.carry, 0.03

    def carry_late(sender, transmission):
        connection = transmission.link.connection
        if not (connection and transmission.link.outbound):
            return carry(sender, transmission)
        if told:
            connection.sender.restamp(transmission.burst, network.hosts["s"].now() + late)
        return network.call_later(late, carry, sender, transmission)

    network.carry = carry_late
    network.start_all().run(until=0.8)
    (link,) = network.machine("s").links.values()
    assert link.connection.timing.min_round_trip == pytest.approx(0.01 + late * (not told), abs=0.003)
