/* The inner loop: a sum of byte strings, some of them multiplied by a coefficient. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Terms in one pass. More would save loads of the sum, but outrun the streams that a prefetcher follows. */
#define DOT_TERMS 16

/* Multiplication by c is linear over GF(2). So c·byte = low[byte & 15] ^ high[byte >> 4], and it is also
 * the product of an 8×8 matrix of bits with the byte. */
struct multiplier {
    uint8_t low[16], high[16];
    uint64_t matrix; /* as GFNI takes it: byte 7 - i is the row for bit i of the product */
};

struct dot_terms {
    size_t plain_count, scaled_count;
    const uint8_t *plain[DOT_TERMS]; /* those whose coefficient is 1 */
    const uint8_t *scaled[DOT_TERMS];
    const struct multiplier *tables[DOT_TERMS];
};

/* Sets `size` bytes of `out` to the sum of the terms, or with `add` adds the sum to them. */
void dot(uint8_t *out, size_t size, bool add, const struct dot_terms *terms);
