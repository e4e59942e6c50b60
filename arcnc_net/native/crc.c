#include "crc.h"

#include <stdbool.h>
#include <string.h>

#include "isa.h"

/* Polynomials are reflected here: the highest bit of a word is the coefficient of x^0. */
#define POLYNOMIAL 0xEDB88320u

static uint32_t tables[8][256]; /* tables[k][b]: what byte b adds to the state when k bytes follow it */
static bool accelerated;

static uint32_t shift(uint32_t value, unsigned bits)
{
    while (bits--)
        value = value >> 1 ^ (value & 1 ? POLYNOMIAL : 0);
    return value;
}

static uint32_t update_by_table(uint32_t state, const uint8_t *data, size_t size)
{
    for (; size >= 8; data += 8, size -= 8) {
        uint32_t next = 0;
        for (int i = 0; i < 8; i++)
            next ^= tables[7 - i][data[i] ^ (i < 4 ? state >> 8 * i & 0xFF : 0)];
        state = next;
    }
    for (; size; data++, size--)
        state = state >> 8 ^ tables[0][(state ^ *data) & 0xFF];
    return state;
}

#if defined(__x86_64__)
#include <immintrin.h>

#define TARGET __attribute__((target("pclmul")))
#define LOAD(p) _mm_loadu_si128((const __m128i *)(p))

static __m128i by_16_bytes, by_64_bytes;

/* The remainders that move a block's two halves `bits` further on. A reflected 64×64-bit product comes
 * out one place short, and a 32-bit constant in a 64-bit word stands 32 places high: hence the 33. */
static __m128i folding_constants(unsigned bits)
{
    const uint32_t one = 1u << 31;
    return _mm_set_epi64x(shift(one, bits - 33), shift(one, bits + 64 - 33));
}

static bool prepare_acceleration(void)
{
    by_16_bytes = folding_constants(128);
    by_64_bytes = folding_constants(512);
    return __builtin_cpu_supports("pclmul");
}

TARGET static inline __m128i fold(__m128i block, __m128i constants)
{
    return _mm_clmulepi64_si128(block, constants, 0x00) ^ _mm_clmulepi64_si128(block, constants, 0x11);
}

/* Folds the message into 16 bytes with the same remainder, in four chains to hide the latency. */
TARGET static uint32_t update_accelerated(uint32_t state, const uint8_t *data, size_t size)
{
    if (size < 64)
        return update_by_table(state, data, size);
    __m128i chains[4] = {LOAD(data), LOAD(data + 16), LOAD(data + 32), LOAD(data + 48)};
    chains[0] ^= _mm_cvtsi32_si128((int)state);
    for (data += 64, size -= 64; size >= 64; data += 64, size -= 64) {
        for (int i = 0; i < 4; i++)
            chains[i] = fold(chains[i], by_64_bytes) ^ LOAD(data + 16 * i);
    }
    __m128i block = chains[0];
    for (int i = 1; i < 4; i++)
        block = fold(block, by_16_bytes) ^ chains[i];
    for (; size >= 16; data += 16, size -= 16)
        block = fold(block, by_16_bytes) ^ LOAD(data);
    uint8_t folded[16];
    memcpy(folded, &block, sizeof folded);
    return update_by_table(update_by_table(0, folded, sizeof folded), data, size);
}

#elif defined(__aarch64__) && defined(__linux__) && !defined(__AARCH64EB__)
#include <sys/auxv.h>

#if defined(__clang__)
#define TARGET __attribute__((target("crc")))
#define CRC_OF_WORD __builtin_arm_crc32d
#else
#define TARGET __attribute__((target("+crc")))
#define CRC_OF_WORD __builtin_aarch64_crc32x
#endif

static bool prepare_acceleration(void)
{
    return getauxval(AT_HWCAP) & HWCAP_CRC32;
}

TARGET static uint32_t update_accelerated(uint32_t state, const uint8_t *data, size_t size)
{
    for (uint64_t word; size >= sizeof word; data += sizeof word, size -= sizeof word) {
        memcpy(&word, data, sizeof word);
        state = CRC_OF_WORD(state, word);
    }
    return update_by_table(state, data, size);
}

#else
#define prepare_acceleration() false
#define update_accelerated update_by_table
#endif

void crc_init(void)
{
    for (unsigned byte = 0; byte < 256; byte++) {
        for (unsigned k = 0; k < 8; k++)
            tables[k][byte] = shift(k ? tables[k - 1][byte] : byte, 8);
    }
    accelerated = prepare_acceleration();
}

uint32_t crc_of(const uint8_t *data, size_t size, uint32_t value)
{
    if (accelerated && isa_selected != ISA_SCALAR)
        return ~update_accelerated(~value, data, size);
    return ~update_by_table(~value, data, size);
}
