/* The CRC by carry-less products, for one width of register. crc.c includes it once for each, after defining:
 *
 *   NAME(x)   x, with the width's suffix     VECTOR     the register type
 *   TARGET    its function attribute         MULTIPLY   the carry-less product in each 128-bit lane
 *   NARROWER  what takes a short message     SPREAD(v)  128 bits, in each lane
 */

TARGET static inline VECTOR NAME(load)(const uint8_t *data)
{
    VECTOR block;
    memcpy(&block, data, sizeof block);
    return block;
}

TARGET static inline VECTOR NAME(fold)(VECTOR block, __m128i constants)
{
    return MULTIPLY(block, SPREAD(constants), 0x00) ^ MULTIPLY(block, SPREAD(constants), 0x11);
}

/* Folds the message into 16 bytes with the same remainder, in four chains to hide the latency. */
TARGET static uint32_t NAME(update)(uint32_t state, const uint8_t *data, size_t size)
{
    enum { WIDTH = sizeof(VECTOR), LANES = WIDTH / 16 };
    if (size < 4 * WIDTH)
        return NARROWER(state, data, size);
    /* Zeros before a message do not change its remainder, and they make it a whole number of registers. */
    const uint8_t *end = data + size;
    size_t zeros = -size % WIDTH;
    uint8_t start[3 * WIDTH] = {0};
    memcpy(start + zeros, data, 2 * WIDTH);
    uint32_t first;
    memcpy(&first, data, sizeof first);
    first ^= state;
    memcpy(start + zeros, &first, sizeof first);
    data += 2 * WIDTH - zeros;

    VECTOR chains[4] = {NAME(load)(start), NAME(load)(start + WIDTH), NAME(load)(data), NAME(load)(data + WIDTH)};
    for (data += 2 * WIDTH; end - data >= 4 * WIDTH; data += 4 * WIDTH) {
        for (int i = 0; i < 4; i++)
            chains[i] = NAME(fold)(chains[i], by_lanes[4 * LANES]) ^ NAME(load)(data + i * WIDTH);
    }
    VECTOR block = chains[3];
    for (int i = 0; i < 3; i++)
        block ^= NAME(fold)(chains[i], by_lanes[(3 - i) * LANES]);
    for (; data < end; data += WIDTH)
        block = NAME(fold)(block, by_lanes[LANES]) ^ NAME(load)(data);

    __m128i lanes[LANES];
    memcpy(lanes, &block, sizeof block);
    __m128i rest = lanes[LANES - 1];
    for (int i = 0; i < LANES - 1; i++)
        rest ^= fold_128(lanes[i], by_lanes[LANES - 1 - i]);
    return update_by_table(0, (const uint8_t *)&rest, sizeof rest);
}

#undef NAME
#undef TARGET
#undef NARROWER
#undef VECTOR
#undef MULTIPLY
#undef SPREAD
