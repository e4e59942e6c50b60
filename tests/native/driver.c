/* Runs the arithmetic and the CRC without Python, so that an emulator can.
 *
 * usage: driver MODULUS COUNT WIDTH..., with COUNT coefficients and then COUNT + 1 rows for each width on
 * standard input. For each width it writes the combination of the first COUNT rows, the last row plus that
 * combination if the field packs into bytes, and the CRC of the first row. The name of the instruction set
 * goes to standard error.
 */
#include <stdio.h>
#include <stdlib.h>

#include "crc.h"
#include "field.h"
#include "isa.h"

static uint8_t *read_bytes(size_t size)
{
    uint8_t *bytes = malloc(size + 1);
    if (!bytes || fread(bytes, 1, size, stdin) != size)
        exit(1);
    return bytes;
}

int main(int argc, char **argv)
{
    isa_selected = isa_best();
    crc_init();
    fputs(isa_name(isa_selected), stderr);
    const struct field *field = field_of((unsigned)atoi(argv[1]));
    size_t count = (size_t)atoi(argv[2]);
    uint8_t *coefficients = read_bytes(count);
    for (int i = 3; i < argc; i++) {
        size_t width = (size_t)atoi(argv[i]);
        uint8_t out[width], *rows = read_bytes((count + 1) * width), *last = rows + count * width;
        const uint8_t *sources[count];
        for (size_t r = 0; r < count; r++)
            sources[r] = rows + r * width;
        field_combine(field, out, width, sources, coefficients, count);
        if (field->unit == 1)
            field_accumulate(field, last, width, rows, (ptrdiff_t)width, coefficients, count);
        uint32_t crc = crc_of(rows, width, 0);
        fwrite(out, 1, width, stdout);
        fwrite(last, 1, width, stdout);
        fwrite(&crc, sizeof crc, 1, stdout);
        free(rows);
    }
    return 0;
}
