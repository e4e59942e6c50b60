/* The body of dot() for one instruction set. dot.c includes it once for each, after defining:
 *
 *   NAME(x)        x, with the set's suffix        VECTOR         the register type
 *   TARGET         its function attribute          LOAD, STORE    at any alignment
 *   NARROWER       what takes a short string       TABLE(p)       16 bytes, in each 128-bit lane
 *   LOW, HIGH      each byte's nibbles             LOOK_UP(t, i)  a byte shuffle
 *
 * A set with GFNI defines MATRIX(m), which is 8 bytes in each 64-bit lane, and TRANSFORM(v, m) in place of
 * the last four.
 */

/* The sums of `count` adjacent vectors, which stay in registers across all the terms. */
TARGET static inline __attribute__((always_inline)) void
NAME(sum)(VECTOR *sums, int count, const uint8_t *out, size_t at, bool add, const struct dot_terms *terms)
{
    UNROLLED for (int v = 0; v < count; v++)
        sums[v] = add ? LOAD(out + at + v * sizeof(VECTOR)) : (VECTOR){0};
    for (size_t i = 0; i < terms->plain_count; i++) {
        const uint8_t *source = terms->plain[i] + at;
        UNROLLED for (int v = 0; v < count; v++)
            sums[v] ^= LOAD(source + v * sizeof(VECTOR));
    }
    for (size_t i = 0; i < terms->scaled_count; i++) {
        const uint8_t *source = terms->scaled[i] + at;
#ifdef TRANSFORM
        VECTOR matrix = MATRIX(terms->tables[i]->matrix);
        UNROLLED for (int v = 0; v < count; v++)
            sums[v] ^= TRANSFORM(LOAD(source + v * sizeof(VECTOR)), matrix);
#else
        VECTOR low = TABLE(terms->tables[i]->low), high = TABLE(terms->tables[i]->high);
        UNROLLED for (int v = 0; v < count; v++) {
            VECTOR bytes = LOAD(source + v * sizeof(VECTOR));
            IN_REGISTER(bytes);
            sums[v] ^= LOOK_UP(low, LOW(bytes)) ^ LOOK_UP(high, HIGH(bytes));
        }
#endif
    }
}

TARGET static void NAME(dot)(uint8_t *out, size_t size, bool add, const struct dot_terms *terms)
{
    const size_t width = sizeof(VECTOR);
    if (size < width) {
        NARROWER(out, size, add, terms);
        return;
    }
    /* A long string is stored in aligned vectors. A ragged start or end is one more vector that overlaps its
     * neighbour, so it must read `out` before any store. */
    VECTOR sums[4], start = {0}, end = {0};
    size_t first = size < 32 * width ? 0 : -(uintptr_t)out % width, at = first;
    if (first)
        NAME(sum)(&start, 1, out, 0, add, terms);
    if ((size - first) % width)
        NAME(sum)(&end, 1, out, size - width, add, terms);
    for (; at + 4 * width <= size; at += 4 * width) {
        NAME(sum)(sums, 4, out, at, add, terms);
        UNROLLED for (int v = 0; v < 4; v++)
            STORE(out + at + v * width, sums[v]);
    }
    for (; at + width <= size; at += width) {
        NAME(sum)(sums, 1, out, at, add, terms);
        STORE(out + at, sums[0]);
    }
    if (first)
        STORE(out, start);
    if (at < size)
        STORE(out + size - width, end);
}

#undef NAME
#undef TARGET
#undef NARROWER
#undef VECTOR
#undef LOAD
#undef STORE
#undef TABLE
#undef LOW
#undef HIGH
#undef LOOK_UP
#undef MATRIX
#undef TRANSFORM
