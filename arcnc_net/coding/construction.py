"""The paper's model: ARCNC on a whole network at once, with instant ACKs and no payload."""

from functools import cached_property

from arcnc_net.coding.field import Field
from arcnc_net.coding.kernel import MAX_TERMS, PAPERS_RULE, EdgeKernel, KernelRule, degree_bound
from arcnc_net.coding.network import CodingNetwork
from arcnc_net.coding.rank import RankTest


class Construction:
    """Builds the code that the daemon builds from the same seed under paced feedback."""

    def __init__(
        self, network: CodingNetwork, field: Field, seed: int, rule: KernelRule = PAPERS_RULE, epoch: int = 0
    ) -> None:
        self.network = network
        self.steps = 0
        self._code = field, seed, epoch, rule
        self.global_terms: list[list[int]] = [[]] * len(network.edges)
        # Most edges of a large network only repeat their feeder. They share its terms, and cost no work.
        self._working: dict[int, EdgeKernel] = {}
        for index in network.order:
            edge = network.edges[index]
            if edge.forwards and not edge.delayed:
                self.global_terms[index] = self.global_terms[edge.feeders[0]]
            else:
                self.global_terms[index] = []
                self._working[index] = self._kernel_of(index)
        self.tests = {
            sink: RankTest(field, network.rate, len(network.in_edges[sink])) for sink in network.sinks
        }
        self.waiting = set(network.sinks)
        self.singular: set[str] = set()  # they can never decode
        self._last_chance = {
            sink: MAX_TERMS - 1 if rule.grows else self._latest_step(sink) for sink in network.sinks
        }

    @cached_property
    def kernels(self) -> list[EdgeKernel]:
        return [
            self._working.get(index) or self._kernel_of(index) for index in range(len(self.network.edges))
        ]

    @property
    def first_decoding_steps(self) -> dict[str, int | None]:
        return {sink: test.first_decoding_step for sink, test in self.tests.items()}

    @property
    def last_drawn_steps(self) -> list[int | None]:
        steps: list[int | None] = [None] * len(self.network.edges)
        for index, kernel in self._working.items():
            steps[index] = kernel.last_drawn_step
        return steps

    def run(self) -> "Construction":
        while self.waiting:
            self.step()
        return self

    def step(self) -> None:
        network, terms = self.network, self.global_terms
        for index, kernel in self._working.items():
            if kernel.growing:
                if self.waiting.isdisjoint(network.sinks_below[index]):
                    kernel.freeze()
                else:
                    kernel.grow()
            terms[index].append(kernel.global_term(self.steps, [terms[p] for p in kernel.edge.feeders]))
        for sink in list(self.waiting):
            if self.tests[sink].add_step([terms[index][-1] for index in network.in_edges[sink]]):
                self.waiting.remove(sink)
            elif self._last_chance[sink] == self.steps:
                self.waiting.remove(sink)
                self.singular.add(sink)
        self.steps += 1

    def _kernel_of(self, index: int) -> EdgeKernel:
        return EdgeKernel(self.network.edges[index], index, self.network.rate, *self._code)

    def _latest_step(self, sink: str) -> int:
        """A minor of N(z) that is not zero has degree at most m·δ, and T_r is at most that."""
        degrees = {index: self.kernels[index].degree for index in self.network.edges_above(sink)}
        return self.network.rate * degree_bound(self.network, degrees)
