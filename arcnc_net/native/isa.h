/* Which instruction set the arithmetic and the CRC use. Each one implies those before it. */
#pragma once

enum isa {
    ISA_SCALAR,
#if defined(__x86_64__)
    ISA_SSSE3,
    ISA_AVX2,
    ISA_AVX512,
    ISA_GFNI,
#elif defined(__aarch64__)
    ISA_NEON,
#endif
};

extern enum isa isa_selected; /* never above isa_best() */

enum isa isa_best(void);
const char *isa_name(enum isa isa);
