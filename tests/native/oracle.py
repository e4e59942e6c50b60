"""What combine() must give, by a product for each element. A test checks the products with galois."""

import numpy as np

from arcnc_net.coding.field import field_of

ORDERS = [2, 4, 8, 16, 32, 64, 128, 256]


def scaled(order, coefficient, symbol):
    bits = order.bit_length() - 1
    stream = np.unpackbits(symbol, bitorder="little")
    # A view of the stream whose last axis runs over the bits of one element.
    digits = stream.reshape(-1, bits) if 8 % bits == 0 else stream.reshape(-1, bits, 64).swapaxes(1, 2)
    elements = np.packbits(digits, axis=-1, bitorder="little")
    products = field_of(order).products[coefficient][elements]
    digits[:] = np.unpackbits(products, axis=-1, count=bits, bitorder="little")
    return np.packbits(stream, bitorder="little")


def combination(order, shape, sources, coefficients):
    total = np.zeros(shape, np.uint8)
    for source, coefficient in zip(sources, coefficients, strict=True):
        padded = np.zeros(shape, np.uint8)
        part = source[: shape[0], : shape[1]]
        padded[: part.shape[0], : part.shape[1]] = part
        total ^= scaled(order, coefficient, padded.ravel()).reshape(shape)
    return total
