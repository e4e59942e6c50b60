"""Fixed codes from an independent model, through the daemon's own encoder and decoder."""

import json
from pathlib import Path

import pytest

from arcnc_net.coding.convolution import convolve, pack_taps, recur
from arcnc_net.coding.decoder import Decoder
from arcnc_net.coding.field import field_of
from arcnc_net.coding.kernel import EdgeKernel, common_degree_bound, degree_bound
from arcnc_net.coding.network import CodingNetwork, Edge
from arcnc_net.coding.symbols import symbol_unit
from arcnc_net.protocol.schemes.arcnc import Tree

CASES = json.loads((Path(__file__).parents[1] / "data" / "vectors.json").read_text())


def load(case):
    local = {index: {} for index in range(len(case["edges"]))}
    for kernel in case["local_kernels"]:
        local[kernel["out"]][kernel["in"]] = kernel["terms"]
    edges = tuple(
        Edge(
            tail,
            head,
            index,
            tuple(local[index]),
            frozenset(p for p, k in local[index].items() if not any(k[:1])),
        )
        for index, (tail, head) in enumerate(case["edges"])
    )
    nodes = tuple(sorted({node for edge in case["edges"] for node in edge}))
    network = CodingNetwork(nodes, case["source"], tuple(case["sinks"]), case["rate"], edges)
    kernels = [EdgeKernel(edges[i], i, case["rate"], field_of(case["field"]), 0, 0, Tree()) for i in local]
    for index, feeders in local.items():
        length = max(map(len, feeders.values()), default=0)
        kernels[index].terms = [
            bytes(k[i] if i < len(k) else 0 for k in feeders.values()) for i in range(length)
        ]
    for kernel in case["source_kernels"]:
        kernels[kernel["edge"]].terms = [bytes(term) for term in kernel["terms"]]
    return network, kernels


def as_stream(field, symbols):
    """Each symbol opens a step: in the low bits of a byte, or spread over the bit planes."""
    if symbol_unit(field) == 1:
        return bytearray(symbols)
    return bytearray().join(
        (symbol >> bit & 1).to_bytes(8, "little") for symbol in symbols for bit in range(field.bits)
    )


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_vectors_are_reproduced(case):
    field, rate = field_of(case["field"]), case["rate"]
    assert field.modulus == case["modulus"]
    network, kernels = load(case)
    width, steps = symbol_unit(field), len(case["messages"])
    messages = [as_stream(field, symbols) for symbols in zip(*case["messages"], strict=True)]
    streams = [bytearray() for _ in kernels]
    terms = [[] for _ in kernels]
    for step in range(steps):
        for e in network.order:
            kernel = kernels[e]
            feeders = [streams[p] for p in kernel.edge.feeders] or messages
            bounds = step * width, (step + 1) * width
            streams[e] += convolve(
                field, width, *bounds, feeders, [0] * len(feeders), pack_taps(kernel.taps())
            )
            terms[e].append(kernel.global_term(step, [terms[p] for p in kernel.edge.feeders]))
    assert streams == [as_stream(field, symbols[:steps]) for symbols in case["symbols"]]
    assert [[list(term.to_bytes(rate, "little")) for term in own] for own in terms] == [
        own[:steps] for own in case["global_kernels"]
    ]

    degrees = {index: kernel.degree for index, kernel in enumerate(kernels)}
    for sink, delay in case["first_decoding_step"].items():
        in_edges = network.in_edges[sink]
        own_bound = degree_bound(network, {e: degrees[e] for e in network.edges_above(sink)})
        for bound in own_bound, common_degree_bound(network, degrees):
            decoder = Decoder(field, rate, len(in_edges))
            decoder.bound_degree(bound)
            while decoder.needs_headers and decoder.steps < steps:
                decoder.add_headers([terms[e][decoder.steps] for e in in_edges])
            assert decoder.test.first_decoding_step == delay
            known = [streams[e] for e in in_edges] + [bytearray() for _ in range(rate)]
            bases = [0] * len(in_edges) + [delay * width] * rate
            recur(field, width, delay * width, steps * width, known, bases, decoder.taps()[0])
            assert known[-rate:] == [stream[: (steps - delay) * width] for stream in messages]
