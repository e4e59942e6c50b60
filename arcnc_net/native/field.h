/* Linear combinations of symbols over GF(2^bits). coding/symbols.py says how a symbol holds elements. */
#pragma once

#include "dot.h"

struct field {
    unsigned modulus, bits;
    size_t unit;                     /* a symbol's size is a multiple of this */
    struct nibble_table tables[256]; /* by coefficient, for the fields that pack into bytes */
};

/* Rows of contiguous bytes. */
struct matrix {
    uint8_t *data;
    size_t rows, width;
    ptrdiff_t stride;
};

/* NULL unless the modulus has a degree of 1 to 8. */
const struct field *field_of(unsigned modulus);

/* out = Σ coefficients[i] · (that row of sources[i]). Sources are zero beyond their rows and width. */
void field_combine(const struct field *field, uint8_t *out, size_t size, const struct matrix *sources,
                   const uint8_t *coefficients, size_t count, size_t row);

/* out += Σ coefficients[r] · rows[r]. False if memory ran out. */
bool field_accumulate(const struct field *field, uint8_t *out, size_t size, const struct matrix *rows,
                      const uint8_t *coefficients);

static inline uint8_t *matrix_row(const struct matrix *matrix, size_t row)
{
    return matrix->data + (ptrdiff_t)row * matrix->stride;
}
