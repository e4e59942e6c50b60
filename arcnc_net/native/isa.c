#include "isa.h"

enum isa isa_selected = ISA_SCALAR;

enum isa isa_best(void)
{
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512bw"))
        return __builtin_cpu_supports("gfni") ? ISA_GFNI : ISA_AVX512;
    if (__builtin_cpu_supports("avx2"))
        return ISA_AVX2;
    if (__builtin_cpu_supports("ssse3"))
        return ISA_SSSE3;
#elif defined(__aarch64__)
    return ISA_NEON;
#endif
    return ISA_SCALAR;
}

const char *isa_name(enum isa isa)
{
    switch (isa) {
#if defined(__x86_64__)
    case ISA_SSSE3:
        return "ssse3";
    case ISA_AVX2:
        return "avx2";
    case ISA_AVX512:
        return "avx512";
    case ISA_GFNI:
        return "gfni";
#elif defined(__aarch64__)
    case ISA_NEON:
        return "neon";
#endif
    default:
        return "scalar";
    }
}
