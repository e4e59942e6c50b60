"""Live traffic on the virtual clock: a constant-rate input, and an exit that checks each datagram."""

from arcnc_net.daemon.inputs.cbr import NUMBER_BYTES, ConstantRateInput, Traffic
from arcnc_net.daemon.inputs.file import random_bytes
from arcnc_net.daemon.measuring.latency import Delivery
from arcnc_net.daemon.support.records import RecordReader

FILLER_SEED = 1


class LiveDrain:
    def __init__(self, size):
        self.delivery = Delivery()
        self.numbers = []  # of the datagrams that it has had
        self.blocked_at = None  # the position at which its reader has stopped reading
        self.complete = False
        self.error = None
        self.session = None
        self._filler = bytes(random_bytes(FILLER_SEED, 0, size - NUMBER_BYTES))
        self._taken = None

    @property
    def position(self):
        return self._taken if self.blocked_at is None else self.blocked_at

    def stats(self):
        return {"bytes": self._taken or 0, "verified": self.complete, "path": None}

    def open(self, session, content):
        self._taken, self._reader, self.numbers, self.complete = 0, RecordReader(), [], False

    def skip_to(self, position):
        self._taken, self._reader = position, RecordReader()

    def write(self, data, taken):
        self._taken += len(data)
        for number, _, payload in self._reader.feed(data)[0]:
            assert payload == number.to_bytes(NUMBER_BYTES) + self._filler, "wrong bytes were delivered"
            assert not self.numbers or number > self.numbers[-1], "a datagram came twice, or out of order"
            self.numbers.append(number)

    def finish(self, ending):
        self.complete = True


class LiveTraffic:
    """Makes it what `network` carries."""

    def __init__(self, network, rate, duration, size=1000):
        self._network = network
        self._traffic = traffic = Traffic(rate, size, duration)
        network.feed = lambda host: ConstantRateInput(traffic, FILLER_SEED, host.wake)
        network.make_drain = lambda host: LiveDrain(size)

    def missed(self, sink):
        """The numbers of the datagrams that were offered, and that it has not had."""
        return sorted(set(range(self._traffic.datagrams)) - set(self._network.hosts[sink].drain.numbers))
