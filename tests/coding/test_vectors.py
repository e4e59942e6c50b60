"""Fixed codes from an independent model, through the daemon's own encoder and decoder."""

import json
from pathlib import Path

import numpy as np
import pytest

from arcnc_net.coding.decoder import Decoder
from arcnc_net.coding.encoder import Encoder
from arcnc_net.coding.field import field_of
from arcnc_net.coding.history import History, Shape
from arcnc_net.coding.kernel import EdgeKernel, degree_bound
from arcnc_net.coding.network import CodingNetwork, Edge
from arcnc_net.coding.symbols import symbol_unit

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
    kernels = [EdgeKernel(network, index, field_of(case["field"]), 0, 0, "tree") for index in local]
    for index, feeders in local.items():
        length = max(map(len, feeders.values()), default=0)
        kernels[index].terms = [
            bytes(k[i] if i < len(k) else 0 for k in feeders.values()) for i in range(length)
        ]
    for kernel in case["source_kernels"]:
        kernels[kernel["edge"]].terms = [bytes(term) for term in kernel["terms"]]
    return network, kernels


def as_block(field, symbol):
    """One lane whose first symbol is `symbol`: in the low bits of a byte, or spread over the bit planes."""
    block = np.zeros((1, symbol_unit(field)), np.uint8)
    if block.size == 1:
        block[0, 0] = symbol
    else:
        block[0, ::8] = [symbol >> bit & 1 for bit in range(field.bits)]
    return block


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_vectors_are_reproduced(case):
    field, rate = field_of(case["field"]), case["rate"]
    assert field.modulus == case["modulus"]
    network, kernels = load(case)
    shape = Shape(1, symbol_unit(field))
    messages = [History() for _ in range(rate)]
    histories = [History() for _ in kernels]
    terms = [[] for _ in kernels]
    encoders = [
        Encoder(kernel, [histories[p] for p in kernel.edge.feeders] or messages) for kernel in kernels
    ]
    decoders = {
        sink: Decoder(field, rate, [histories[e] for e in network.in_edges[sink]]) for sink in network.sinks
    }
    for sink, decoder in decoders.items():
        decoder.degree_bound = degree_bound(
            network, {e: kernels[e].degree for e in network.edges_above(sink)}
        )

    for step, message in enumerate(case["messages"]):
        for history, symbol in zip(messages, message, strict=True):
            history.append(as_block(field, symbol))
        for e in network.order:
            assert encoders[e].lanes_ready(shape) == 1
            histories[e].append(encoders[e].encode(shape, 1))
            terms[e].append(kernels[e].global_term(step, [terms[p] for p in kernels[e].edge.feeders]))
            assert np.array_equal(histories[e].block(step), as_block(field, case["symbols"][e][step]))
            assert list(terms[e][step].to_bytes(rate, "little")) == case["global_kernels"][e][step]
        for sink, decoder in decoders.items():
            if decoder.needs_headers:
                decoder.add_headers([terms[e][step] for e in network.in_edges[sink]])
            decoded, delay = decoder.decode(), case["first_decoding_step"][sink]
            assert (decoded is None) == (step < delay)
            if decoded is not None:
                sent = np.stack(
                    [as_block(field, symbol) for symbol in case["messages"][step - delay]], axis=1
                )
                assert np.array_equal(decoded, sent)

    found = {sink: decoder.test.first_decoding_step for sink, decoder in decoders.items()}
    assert found == case["first_decoding_step"]
