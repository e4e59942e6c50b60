/* The twin of coding/symbols.py: checks the arguments, and hands them to field.c. */
#include "module.h"

#define FEW_SOURCES 16 /* as many as need no allocation */

static const struct field *checked_field(int modulus, size_t width, size_t count, PyObject *coefficients)
{
    const struct field *field = field_of((unsigned)modulus);
    if (!field) {
        PyErr_Format(PyExc_ValueError, "the modulus must have a degree of 1 to 8, and %d has not", modulus);
        return NULL;
    }
    if (width % field->unit) {
        PyErr_Format(PyExc_ValueError, "a symbol's size must be a multiple of %zu, not %zu", field->unit,
                     width);
        return NULL;
    }
    if ((size_t)PyBytes_GET_SIZE(coefficients) != count) {
        PyErr_Format(PyExc_ValueError, "%zu inputs need as many coefficients, not %zd", count,
                     PyBytes_GET_SIZE(coefficients));
        return NULL;
    }
    for (size_t i = 0; i < count; i++) {
        int coefficient = (uint8_t)PyBytes_AS_STRING(coefficients)[i];
        if (coefficient >> field->bits) {
            PyErr_Format(PyExc_ValueError, "coefficient %d is not in GF(%d)", coefficient, 1 << field->bits);
            return NULL;
        }
    }
    return field;
}

static bool combine_rows(const struct field *field, const struct matrix *out, PyObject *arrays,
                         const uint8_t *coefficients, size_t first, size_t last)
{
    size_t count = (size_t)PyTuple_GET_SIZE(arrays), viewed = 0;
    Py_buffer few_views[FEW_SOURCES], *views = few_views;
    struct matrix few_sources[FEW_SOURCES], *sources = few_sources;
    if (count > FEW_SOURCES) {
        views = PyMem_Malloc(count * (sizeof *views + sizeof *sources));
        if (!views) {
            PyErr_NoMemory();
            return false;
        }
        sources = (struct matrix *)(views + count);
    }
    while (viewed < count &&
           view_matrix(PyTuple_GET_ITEM(arrays, viewed), 2, false, &views[viewed], &sources[viewed]))
        viewed++;
    bool done = viewed == count;
    for (size_t row = first; done && row < last; row++)
        field_combine(field, matrix_row(out, row), out->width, sources, coefficients, count, row);
    while (viewed)
        PyBuffer_Release(&views[--viewed]);
    if (views != few_views)
        PyMem_Free(views);
    return done;
}

static PyObject *py_combine(PyObject *module, PyObject *args)
{
    int modulus;
    PyObject *out_array, *sequence, *coefficients;
    Py_ssize_t first, last;
    Py_buffer view;
    struct matrix out;
    if (!PyArg_ParseTuple(args, "iOOSnn:combine", &modulus, &out_array, &sequence, &coefficients, &first,
                          &last) ||
        !view_matrix(out_array, 2, true, &view, &out))
        return NULL;
    bool done = false;
    PyObject *arrays = PySequence_Tuple(sequence);
    const struct field *field =
        arrays ? checked_field(modulus, out.width, (size_t)PyTuple_GET_SIZE(arrays), coefficients) : NULL;
    if (field) {
        const uint8_t *values = (const uint8_t *)PyBytes_AS_STRING(coefficients);
        if (0 <= first && first <= last && (size_t)last <= out.rows)
            done = combine_rows(field, &out, arrays, values, (size_t)first, (size_t)last);
        else
            PyErr_Format(PyExc_ValueError, "rows %zd to %zd are not within the %zu of out", first, last,
                         out.rows);
    }
    Py_XDECREF(arrays);
    PyBuffer_Release(&view);
    return done ? Py_NewRef(Py_None) : NULL;
}

static PyObject *py_accumulate_rows(PyObject *module, PyObject *args)
{
    int modulus;
    PyObject *out_array, *rows_array, *coefficients;
    Py_buffer out_view, rows_view;
    struct matrix out, rows;
    if (!PyArg_ParseTuple(args, "iOOS:accumulate_rows", &modulus, &out_array, &rows_array, &coefficients) ||
        !view_matrix(out_array, 1, true, &out_view, &out))
        return NULL;
    bool done = false;
    if (view_matrix(rows_array, 2, false, &rows_view, &rows)) {
        const struct field *field = checked_field(modulus, out.width, rows.rows, coefficients);
        const uint8_t *values = (const uint8_t *)PyBytes_AS_STRING(coefficients);
        if (field && rows.width > out.width)
            PyErr_Format(PyExc_ValueError, "rows of %zu bytes are wider than the %zu of out", rows.width,
                         out.width);
        else if (field && !(done = field_accumulate(field, out.data, out.width, &rows, values)))
            PyErr_NoMemory();
        PyBuffer_Release(&rows_view);
    }
    PyBuffer_Release(&out_view);
    return done ? Py_NewRef(Py_None) : NULL;
}

int add_symbols(PyObject *module)
{
    static PyMethodDef functions[] = {
        {"combine", py_combine, METH_VARARGS, NULL},
        {"accumulate_rows", py_accumulate_rows, METH_VARARGS, NULL},
        {0},
    };
    return PyModule_AddFunctions(module, functions);
}
