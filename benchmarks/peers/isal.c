/* ISA-L on the work of one combine(): out[r] = Σ coefficients[i] · sources[i][r], `repeats` times over.
 * The loops are in C and the tables are made once, so it pays nothing for being called from Python.
 */
#include <string.h>

#include <isa-l/erasure_code.h>

void isal_combine(int by_dot_product, int repeats, unsigned char *out, unsigned char **sources,
                  unsigned char *coefficients, int count, int rows, int width, int stride)
{
    unsigned char tables[32 * count], *terms[count];
    ec_init_tables(count, 1, coefficients, tables);
    while (repeats--) {
        for (int r = 0; r < rows; r++) {
            unsigned char *target = out + r * stride;
            if (by_dot_product) {
                for (int i = 0; i < count; i++)
                    terms[i] = sources[i] + r * stride;
                ec_encode_data(width, count, 1, tables, terms, &target);
            } else {
                memset(target, 0, width);
                for (int i = 0; i < count; i++)
                    gf_vect_mad(width, count, i, tables, sources[i] + r * stride, target);
            }
        }
    }
}
