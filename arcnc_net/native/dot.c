#include "dot.h"

#include <string.h>

#include "isa.h"

#define UNROLLED _Pragma("GCC unroll 4")

static void dot_scalar(uint8_t *restrict out, size_t size, bool add, const struct dot_terms *terms)
{
    if (!add)
        memset(out, 0, size);
    for (size_t i = 0; i < terms->plain_count; i++) {
        const uint8_t *source = terms->plain[i];
        for (size_t at = 0; at < size; at++)
            out[at] ^= source[at];
    }
    for (size_t i = 0; i < terms->scaled_count; i++) {
        const uint8_t *source = terms->scaled[i];
        const struct multiplier *table = terms->tables[i];
        for (size_t at = 0; at < size; at++)
            out[at] ^= table->low[source[at] & 15] ^ table->high[source[at] >> 4];
    }
}

#if defined(__x86_64__)
#include <immintrin.h>

/* Or the compiler loads the vector once for each nibble, and most loads here straddle a cache line. */
#define IN_REGISTER(v) __asm__("" : "+v"(v))

#define NAME(x) x##_ssse3
#define TARGET __attribute__((target("ssse3")))
#define NARROWER dot_scalar
#define VECTOR __m128i
#define LOAD(p) _mm_loadu_si128((const __m128i *)(p))
#define STORE(p, v) _mm_storeu_si128((__m128i *)(p), v)
#define TABLE(p) LOAD(p)
#define LOW(v) ((v) & _mm_set1_epi8(15))
#define HIGH(v) LOW(_mm_srli_epi16(v, 4))
#define LOOK_UP _mm_shuffle_epi8
#include "dot_vector.h"

#define NAME(x) x##_avx2
#define TARGET __attribute__((target("avx2")))
#define NARROWER dot_ssse3
#define VECTOR __m256i
#define LOAD(p) _mm256_loadu_si256((const __m256i *)(p))
#define STORE(p, v) _mm256_storeu_si256((__m256i *)(p), v)
#define TABLE(p) _mm256_broadcastsi128_si256(_mm_loadu_si128((const __m128i *)(p)))
#define LOW(v) ((v) & _mm256_set1_epi8(15))
#define HIGH(v) LOW(_mm256_srli_epi16(v, 4))
#define LOOK_UP _mm256_shuffle_epi8
#include "dot_vector.h"

#define NAME(x) x##_avx512
#define TARGET __attribute__((target("avx512f,avx512bw")))
#define NARROWER dot_avx2
#define VECTOR __m512i
#define LOAD(p) _mm512_loadu_si512(p)
#define STORE(p, v) _mm512_storeu_si512(p, v)
#define TABLE(p) _mm512_broadcast_i32x4(_mm_loadu_si128((const __m128i *)(p)))
#define LOW(v) ((v) & _mm512_set1_epi8(15))
#define HIGH(v) LOW(_mm512_srli_epi16(v, 4))
#define LOOK_UP _mm512_shuffle_epi8
#include "dot_vector.h"

#define NAME(x) x##_gfni
#define TARGET __attribute__((target("avx512f,avx512bw,gfni")))
#define NARROWER dot_avx2
#define VECTOR __m512i
#define LOAD(p) _mm512_loadu_si512(p)
#define STORE(p, v) _mm512_storeu_si512(p, v)
#define MATRIX(m) _mm512_set1_epi64((long long)(m))
#define TRANSFORM(v, m) _mm512_gf2p8affine_epi64_epi8(v, m, 0)
#include "dot_vector.h"

#elif defined(__aarch64__)
#include <arm_neon.h>

#define IN_REGISTER(v) (void)(v)

#define NAME(x) x##_neon
#define TARGET
#define NARROWER dot_scalar
#define VECTOR uint8x16_t
#define LOAD(p) vld1q_u8(p)
#define STORE(p, v) vst1q_u8(p, v)
#define TABLE(p) vld1q_u8(p)
#define LOW(v) vandq_u8(v, vdupq_n_u8(15))
#define HIGH(v) vshrq_n_u8(v, 4)
#define LOOK_UP vqtbl1q_u8
#include "dot_vector.h"
#endif

void dot(uint8_t *out, size_t size, bool add, const struct dot_terms *terms)
{
    static void (*const versions[])(uint8_t *, size_t, bool, const struct dot_terms *) = {
        [ISA_SCALAR] = dot_scalar,
#if defined(__x86_64__)
        [ISA_SSSE3] = dot_ssse3,
        [ISA_AVX2] = dot_avx2,
        [ISA_AVX512] = dot_avx512,
        [ISA_GFNI] = dot_gfni,
#elif defined(__aarch64__)
        [ISA_NEON] = dot_neon,
#endif
    };
    versions[isa_selected](out, size, add, terms);
}
