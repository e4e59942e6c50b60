/* The inner loop: a sum of byte strings, some of them multiplied through nibble tables. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Terms in one pass. More would save loads of the sum, but outrun the streams that a prefetcher follows. */
#define DOT_TERMS 16

/* Multiplication is linear over GF(2), so c·byte = low[byte & 15] ^ high[byte >> 4]. */
struct nibble_table {
    uint8_t low[16], high[16];
};

struct dot_terms {
    size_t plain_count, scaled_count;
    const uint8_t *plain[DOT_TERMS]; /* those whose coefficient is 1 */
    const uint8_t *scaled[DOT_TERMS];
    const struct nibble_table *tables[DOT_TERMS];
};

/* Sets `size` bytes of `out` to the sum of the terms, or with `add` adds the sum to them. */
void dot(uint8_t *out, size_t size, bool add, const struct dot_terms *terms);
