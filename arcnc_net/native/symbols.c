/* The twin of coding/symbols.py: checks the arguments, and hands them to field.c. */
#include "module.h"

/* Views an array of bytes whose rows are contiguous. If it returns true, release `view`. */
static bool view_array(PyObject *array, int dimensions, int flags, Py_buffer *view)
{
    if (PyObject_GetBuffer(array, view, flags) < 0)
        return false;
    int last = dimensions - 1;
    if (view->ndim == dimensions && view->itemsize == 1 &&
        (!view->len || view->shape[last] == 1 || view->strides[last] == 1))
        return true;
    PyBuffer_Release(view);
    PyErr_Format(PyExc_ValueError, "expected a %d-D array of bytes with contiguous rows", dimensions);
    return false;
}

static PyObject *accumulate(const struct field *field, const Py_buffer *out, const Py_buffer *rows,
                            const uint8_t *coefficients, Py_ssize_t count)
{
    if (!field || field->unit > 1 || rows->shape[0] != count || rows->shape[1] != out->len)
        return PyErr_Format(PyExc_ValueError,
                            "each coefficient needs a row as wide as out, in a field that packs into bytes");
    for (Py_ssize_t i = 0; i < count; i++) {
        if (coefficients[i] >> field->bits)
            return PyErr_Format(PyExc_ValueError, "coefficient %d is not in GF(%d)", coefficients[i],
                                1 << field->bits);
    }
    field_accumulate(field, out->buf, (size_t)out->len, rows->buf, rows->strides[0], coefficients, (size_t)count);
    Py_RETURN_NONE;
}

static PyObject *py_accumulate_rows(PyObject *module, PyObject *args)
{
    int modulus;
    PyObject *out_array, *rows_array, *result = NULL;
    const uint8_t *coefficients;
    Py_ssize_t count;
    Py_buffer out, rows;
    if (!PyArg_ParseTuple(args, "iOOy#:accumulate_rows", &modulus, &out_array, &rows_array, &coefficients,
                          &count) ||
        !view_array(out_array, 1, PyBUF_STRIDED, &out))
        return NULL;
    if (view_array(rows_array, 2, PyBUF_STRIDED_RO, &rows)) {
        result = accumulate(field_of((unsigned)modulus), &out, &rows, coefficients, count);
        PyBuffer_Release(&rows);
    }
    PyBuffer_Release(&out);
    return result;
}

int add_symbols(PyObject *module)
{
    static PyMethodDef functions[] = {
        {"accumulate_rows", py_accumulate_rows, METH_VARARGS, NULL},
        {0},
    };
    return PyModule_AddFunctions(module, functions);
}
