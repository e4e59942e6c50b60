"""A linear combination, by a product for each element. A test checks the products with galois."""

import numpy as np

from arcnc_net.coding.field import field_of

ORDERS = [2, 4, 8, 16, 32, 64, 128, 256]
# Either side of each vector width, and of each block of four vectors.
WIDTHS = [0, 1, 15, 16, 17, 31, 33, 63, 64, 65, 127, 129, 255, 256, 257, 321, 1399, 2048, 4133]


def scaled(order, coefficient, symbol):
    bits = order.bit_length() - 1
    stream = np.unpackbits(symbol, bitorder="little")
    # A view of the stream whose last axis runs over the bits of one element.
    digits = stream.reshape(-1, bits) if 8 % bits == 0 else stream.reshape(-1, bits, 64).swapaxes(1, 2)
    elements = np.packbits(digits, axis=-1, bitorder="little")
    products = field_of(order).products[coefficient][elements]
    digits[:] = np.unpackbits(products, axis=-1, count=bits, bitorder="little")
    return np.packbits(stream, bitorder="little")


def combination(order, size, sources, coefficients):
    total = np.zeros(size, np.uint8)
    for source, coefficient in zip(sources, coefficients, strict=True):
        total ^= scaled(order, coefficient, source)
    return total


def draw(rng, order, count):
    """Coefficients, with the special cases 0 and 1 common in every field."""
    return bytes(rng.choice([0, 1, *rng.integers(order, size=3)]) for _ in range(count))
