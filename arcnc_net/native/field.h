/* Linear combinations of symbols over GF(2^bits). coding/symbols.py says how a symbol holds elements. */
#pragma once

#include "dot.h"

struct field {
    unsigned modulus, bits;
    size_t unit;                     /* a symbol's size is a multiple of this */
    struct multiplier tables[256]; /* by coefficient. Where elements do not pack, a byte holds one */
    uint8_t inverses[256];
};

/* NULL unless the modulus has a degree of 1 to 8. */
const struct field *field_of(unsigned modulus);

/* out = Σ coefficients[i] · sources[i], each of `size` bytes. A source that is NULL counts as zero. */
void field_combine(const struct field *field, uint8_t *out, size_t size, const uint8_t *const *sources,
                   const uint8_t *coefficients, size_t count);

/* out += Σ coefficients[r] · (the row at rows + r·stride), with elements in bytes, not in planes. */
void field_accumulate(const struct field *field, uint8_t *out, size_t size, const uint8_t *rows,
                      ptrdiff_t stride, const uint8_t *coefficients, size_t count);
