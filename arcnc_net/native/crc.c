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

static __m128i by_lanes[17]; /* by_lanes[n] moves a block 16·n bytes further on */
static bool has_wide_products;

/* The remainders that move a block's two halves `bits` further on. A reflected 64×64-bit product comes
 * out one place short, and a 32-bit constant in a 64-bit word stands 32 places high: hence the 33. */
static __m128i folding_constants(unsigned bits)
{
    const uint32_t one = 1u << 31;
    return _mm_set_epi64x(shift(one, bits - 33), shift(one, bits + 64 - 33));
}

static bool prepare_acceleration(void)
{
    for (unsigned lanes = 1; lanes < sizeof by_lanes / sizeof *by_lanes; lanes++)
        by_lanes[lanes] = folding_constants(128 * lanes);
    has_wide_products = __builtin_cpu_supports("vpclmulqdq");
    return __builtin_cpu_supports("pclmul");
}

#define NAME(x) x##_128
#define TARGET __attribute__((target("pclmul")))
#define NARROWER update_by_table
#define VECTOR __m128i
#define MULTIPLY _mm_clmulepi64_si128
#define SPREAD(v) (v)
#include "crc_vector.h"

#define NAME(x) x##_256
#define TARGET __attribute__((target("pclmul,vpclmulqdq,avx2")))
#define NARROWER update_128
#define VECTOR __m256i
#define MULTIPLY _mm256_clmulepi64_epi128
#define SPREAD _mm256_broadcastsi128_si256
#include "crc_vector.h"

#define NAME(x) x##_512
#define TARGET __attribute__((target("pclmul,vpclmulqdq,avx512f")))
#define NARROWER update_128
#define VECTOR __m512i
#define MULTIPLY _mm512_clmulepi64_epi128
#define SPREAD _mm512_broadcast_i32x4
#include "crc_vector.h"

static uint32_t update_accelerated(uint32_t state, const uint8_t *data, size_t size)
{
    if (!has_wide_products || isa_selected < ISA_AVX2)
        return update_128(state, data, size);
    return isa_selected < ISA_AVX512 ? update_256(state, data, size) : update_512(state, data, size);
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
