/* zlib's CRC-32, at the speed of the processor's own instructions for it. */
#pragma once

#include <stddef.h>
#include <stdint.h>

void crc_init(void);

/* `value` is the CRC of what came before, or 0. */
uint32_t crc_of(const uint8_t *data, size_t size, uint32_t value);
