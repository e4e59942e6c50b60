/* ISA-L on the work of one convolve(): out = Σ coefficients[i] · sources[i], `repeats` times over.
 * The loops are in C and the tables are made once, so it pays nothing for being called from Python.
 */
#include <string.h>

#include <isa-l/erasure_code.h>

void isal_combine(int by_dot_product, int repeats, unsigned char *out, unsigned char **sources,
                  unsigned char *coefficients, int count, int size)
{
    unsigned char tables[32 * count];
    ec_init_tables(count, 1, coefficients, tables);
    while (repeats--) {
        if (by_dot_product) {
            ec_encode_data(size, count, 1, tables, sources, &out);
        } else {
            memset(out, 0, size);
            for (int i = 0; i < count; i++)
                gf_vect_mad(size, count, i, tables, sources[i], out);
        }
    }
}
