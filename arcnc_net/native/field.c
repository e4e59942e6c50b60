#include "field.h"

#include <string.h>

#define PLANE_SIZE sizeof(uint64_t)

static unsigned multiply(const struct field *field, unsigned a, unsigned b)
{
    unsigned product = 0;
    for (; b; b >>= 1) {
        product ^= b & 1 ? a : 0;
        a <<= 1;
        a ^= a >> field->bits ? field->modulus : 0;
    }
    return product;
}

/* The product of each element that is packed into the byte. */
static uint8_t multiply_byte(const struct field *field, unsigned coefficient, unsigned byte)
{
    unsigned product = 0, mask = (1u << field->bits) - 1;
    for (unsigned shift = 0; shift < 8; shift += field->bits)
        product |= multiply(field, coefficient, byte >> shift & mask) << shift;
    return (uint8_t)product;
}

static uint64_t matrix_of(const struct field *field, unsigned coefficient)
{
    uint64_t matrix = 0;
    for (unsigned column = 0; column < 8; column++) {
        uint64_t product = multiply_byte(field, coefficient, 1u << column);
        for (unsigned row = 0; row < 8; row++)
            matrix |= (product >> row & 1) << (8 * (7 - row) + column);
    }
    return matrix;
}

const struct field *field_of(unsigned modulus)
{
    static struct field fields[8];
    if (modulus < 2 || modulus >= 512)
        return NULL;
    unsigned bits = 31 - (unsigned)__builtin_clz(modulus);
    struct field *field = &fields[bits - 1];
    if (field->modulus == modulus)
        return field;
    field->modulus = modulus;
    field->bits = bits;
    field->unit = 8 % bits ? PLANE_SIZE * bits : 1;
    for (unsigned coefficient = 0; coefficient < 1u << bits; coefficient++) {
        for (unsigned other = 1; other < 1u << bits; other++) {
            if (multiply(field, coefficient, other) == 1)
                field->inverses[coefficient] = (uint8_t)other;
        }
        for (unsigned nibble = 0; nibble < 16; nibble++) {
            field->tables[coefficient].low[nibble] = multiply_byte(field, coefficient, nibble);
            field->tables[coefficient].high[nibble] = multiply_byte(field, coefficient, nibble << 4);
        }
        field->tables[coefficient].matrix = matrix_of(field, coefficient);
    }
    return field;
}

/* A sum in the making. Terms wait until they are enough for a pass of dot(). */
struct sum {
    uint8_t *out;
    size_t size;
    bool started; /* whether `out` holds a part of the sum yet */
    struct dot_terms waiting;
};

static void sum_begin(struct sum *sum, uint8_t *out, size_t size, bool started)
{
    sum->out = out;
    sum->size = size;
    sum->started = started;
    sum->waiting.plain_count = sum->waiting.scaled_count = 0;
}

static void sum_flush(struct sum *sum)
{
    if (sum->waiting.plain_count + sum->waiting.scaled_count) {
        dot(sum->out, sum->size, sum->started, &sum->waiting);
        sum_begin(sum, sum->out, sum->size, true);
    }
}

/* With no table, the coefficient is 1. */
static inline void sum_add(struct sum *sum, const uint8_t *term, const struct multiplier *table)
{
    struct dot_terms *waiting = &sum->waiting;
    if (waiting->plain_count + waiting->scaled_count == DOT_TERMS)
        sum_flush(sum);
    if (table) {
        waiting->tables[waiting->scaled_count] = table;
        waiting->scaled[waiting->scaled_count++] = term;
    } else {
        waiting->plain[waiting->plain_count++] = term;
    }
}

static inline const struct multiplier *table_for(const struct field *field, unsigned coefficient)
{
    return coefficient == 1 ? NULL : &field->tables[coefficient];
}

/* Each plane moves up by one, and the modulus says where the top one comes back in. */
static inline __attribute__((always_inline)) void
shift_planes(uint8_t *symbol, size_t size, unsigned modulus, unsigned bits)
{
    for (uint8_t *unit = symbol; unit < symbol + size; unit += PLANE_SIZE * bits) {
        uint64_t top, below = 0, plane;
        memcpy(&top, unit + PLANE_SIZE * (bits - 1), PLANE_SIZE);
        for (unsigned j = 0; j < bits; j++, below = plane) {
            memcpy(&plane, unit + PLANE_SIZE * j, PLANE_SIZE);
            below ^= top & -(uint64_t)(modulus >> j & 1);
            memcpy(unit + PLANE_SIZE * j, &below, PLANE_SIZE);
        }
    }
}

static void times_x(const struct field *field, uint8_t *symbol, size_t size)
{
    switch (field->bits) { /* a constant lets the compiler unroll the planes */
    case 3: shift_planes(symbol, size, field->modulus, 3); break;
    case 5: shift_planes(symbol, size, field->modulus, 5); break;
    case 6: shift_planes(symbol, size, field->modulus, 6); break;
    case 7: shift_planes(symbol, size, field->modulus, 7); break;
    }
}

/* Horner's rule over the coefficients' bits, Σ c·s = Σ_b x^b · (Σ of the s whose c has bit b), needs
 * only plain sums of whole symbols, which run at full vector width however narrow a plane is. */
static void combine_planes(const struct field *field, struct sum *sum, const uint8_t *const *sources,
                           const uint8_t *coefficients, size_t count)
{
    for (unsigned bit = field->bits; bit--;) {
        if (sum->started)
            times_x(field, sum->out, sum->size);
        for (size_t i = 0; i < count; i++) {
            if (coefficients[i] >> bit & 1 && sources[i])
                sum_add(sum, sources[i], NULL);
        }
        sum_flush(sum);
    }
}

void field_combine(const struct field *field, uint8_t *out, size_t size, const uint8_t *const *sources,
                   const uint8_t *coefficients, size_t count)
{
    struct sum sum;
    sum_begin(&sum, out, size, false);
    if (field->unit > 1) {
        combine_planes(field, &sum, sources, coefficients, count);
    } else {
        for (size_t i = 0; i < count; i++) {
            if (coefficients[i] && sources[i])
                sum_add(&sum, sources[i], table_for(field, coefficients[i]));
        }
        sum_flush(&sum);
    }
    if (!sum.started)
        memset(out, 0, size);
}

void field_accumulate(const struct field *field, uint8_t *out, size_t size, const uint8_t *rows,
                      ptrdiff_t stride, const uint8_t *coefficients, size_t count)
{
    struct sum sum;
    sum_begin(&sum, out, size, true);
    for (size_t r = 0; r < count; r++) {
        if (coefficients[r])
            sum_add(&sum, rows + (ptrdiff_t)r * stride, table_for(field, coefficients[r]));
    }
    sum_flush(&sum);
}
