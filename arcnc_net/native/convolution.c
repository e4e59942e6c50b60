/* The twin of coding/convolution.py: sums of shifted streams. */
#include "module.h"

#define TAP_SIZE 5
#define FEW_TAPS 64 /* as many as need no allocation */

struct call {
    const struct field *field;
    Py_ssize_t width, start, end;
    PyObject *streams, *bases;
};

/* One output's taps, with what each reads. */
struct filter {
    size_t count;
    Py_ssize_t unshifted; /* from here on, no tap reads before its stream's base */
    struct tap {
        PyObject *stream;
        Py_ssize_t first; /* the output's offset at which it reads the stream's first byte */
    } *taps;
    const uint8_t **sources;
    uint8_t *coefficients;
};

static size_t filter_size(size_t count)
{
    return (count * (sizeof(struct tap) + sizeof(uint8_t *) + 1) + 15) & ~(size_t)15;
}

static bool fail(const char *message)
{
    if (!PyErr_Occurred())
        PyErr_SetString(PyExc_ValueError, message);
    return false;
}

static bool parse_call(PyObject *args, struct call *call, PyTypeObject *type, PyObject **taps)
{
    int modulus;
    if (!PyArg_ParseTuple(args, "innnO!O!O!", &modulus, &call->width, &call->start, &call->end, &PyList_Type,
                          &call->streams, &PyList_Type, &call->bases, type, taps))
        return false;
    if (!(call->field = field_of((unsigned)modulus)))
        return fail("the modulus must have a degree of 1 to 8");
    Py_ssize_t unit = (Py_ssize_t)call->field->unit;
    if (call->width < 1 || call->width > INT_MAX || call->start < 0 || call->end < call->start ||
        call->width % unit || call->start % unit || call->end % unit)
        return fail("the width and the range must be whole units");
    return PyList_GET_SIZE(call->streams) == PyList_GET_SIZE(call->bases) || fail("each stream needs a base");
}

/* `space` has filter_size() bytes. Streams from `outputs` on may be read only with a lag. */
static bool prepare(const struct call *call, PyObject *packed, Py_ssize_t outputs, uint8_t *space,
                    struct filter *filter, bool *feeds_back)
{
    const uint8_t *at = (const uint8_t *)PyBytes_AS_STRING(packed);
    size_t count = (size_t)PyBytes_GET_SIZE(packed) / TAP_SIZE;
    *filter = (struct filter){.count = count, .taps = (struct tap *)space};
    filter->sources = (const uint8_t **)(filter->taps + count);
    filter->coefficients = (uint8_t *)(filter->sources + count);
    for (size_t i = 0; i < count; i++, at += TAP_SIZE) {
        Py_ssize_t lag = at[0] | at[1] << 8, place = at[2] | at[3] << 8, first;
        if (place >= PyList_GET_SIZE(call->streams) || at[4] >> call->field->bits || (place >= outputs && !lag))
            return fail("a tap is wrong");
        PyObject *stream = PyList_GET_ITEM(call->streams, place), *base = PyList_GET_ITEM(call->bases, place);
        if (!PyByteArray_CheckExact(stream) || !PyLong_CheckExact(base) ||
            (first = PyLong_AsSsize_t(base)) < 0 || (call->field->unit > 1 && (size_t)first % call->field->unit) ||
            __builtin_add_overflow(first, lag * call->width, &first))
            return fail("a stream is a bytearray, and its base an offset of whole units");
        if (call->end - first > PyByteArray_GET_SIZE(stream))
            return fail("a tap reads past the end of its stream");
        filter->taps[i] = (struct tap){stream, first};
        filter->coefficients[i] = at[4];
        filter->unshifted = Py_MAX(filter->unshifted, first);
        *feeds_back |= place >= outputs;
    }
    return true;
}

static void apply(const struct call *call, const struct filter *filter, uint8_t *out, Py_ssize_t from,
                  Py_ssize_t to)
{
    for (size_t i = 0; i < filter->count; i++) {
        const struct tap *tap = &filter->taps[i];
        const uint8_t *data = (const uint8_t *)PyByteArray_AS_STRING(tap->stream);
        filter->sources[i] = from >= tap->first ? data + (from - tap->first) : NULL;
    }
    field_combine(call->field, out, (size_t)(to - from), filter->sources, filter->coefficients, filter->count);
}

/* The first offset after `from` at which a tap reaches its stream's base, or else `to`. */
static Py_ssize_t segment_end(const struct filter *filter, Py_ssize_t from, Py_ssize_t to)
{
    for (size_t i = 0; from < filter->unshifted && i < filter->count; i++) {
        if (from < filter->taps[i].first)
            to = Py_MIN(to, filter->taps[i].first);
    }
    return to;
}

static PyObject *py_convolve(PyObject *module, PyObject *args)
{
    struct call call;
    struct filter filter;
    PyObject *packed, *out = NULL;
    bool feeds_back = false;
    if (!parse_call(args, &call, &PyBytes_Type, &packed))
        return NULL;
    _Alignas(16) uint8_t few[FEW_TAPS * 32];
    size_t size = filter_size((size_t)PyBytes_GET_SIZE(packed) / TAP_SIZE);
    uint8_t *space = size <= sizeof few ? few : PyMem_Malloc(size);
    if (!space)
        return PyErr_NoMemory();
    if (prepare(&call, packed, PY_SSIZE_T_MAX, space, &filter, &feeds_back))
        out = PyByteArray_FromStringAndSize(NULL, call.end - call.start);
    for (Py_ssize_t from = call.start, to; out && from < call.end; from = to) {
        to = segment_end(&filter, from, call.end);
        apply(&call, &filter, (uint8_t *)PyByteArray_AS_STRING(out) + (from - call.start), from, to);
    }
    if (space != few)
        PyMem_Free(space);
    return out;
}

static bool extend_outputs(const struct call *call, Py_ssize_t outputs)
{
    for (Py_ssize_t place = outputs; place < PyList_GET_SIZE(call->streams); place++) {
        PyObject *stream = PyList_GET_ITEM(call->streams, place), *base = PyList_GET_ITEM(call->bases, place);
        if (!PyByteArray_CheckExact(stream) || !PyLong_CheckExact(base) ||
            PyLong_AsSsize_t(base) != call->start - PyByteArray_GET_SIZE(stream) || PyErr_Occurred())
            return fail("each output must end where the range starts");
        if (PyByteArray_Resize(stream, PyByteArray_GET_SIZE(stream) + (call->end - call->start)) < 0)
            return false;
    }
    return true;
}

static bool recur(const struct call *call, PyObject *all_taps, struct filter *filters, Py_ssize_t count)
{
    Py_ssize_t outputs = PyList_GET_SIZE(call->streams) - count;
    uint8_t *space = (uint8_t *)(filters + count);
    bool feeds_back = false;
    if (!extend_outputs(call, outputs))
        return false;
    for (Py_ssize_t i = 0; i < count; i++) {
        if (!prepare(call, PyList_GET_ITEM(all_taps, i), outputs, space, &filters[i], &feeds_back))
            return false;
        space += filter_size(filters[i].count);
    }
    for (Py_ssize_t from = call->start, to; from < call->end; from = to) {
        to = feeds_back && call->width < call->end - from ? from + call->width : call->end;
        for (Py_ssize_t i = 0; i < count; i++)
            to = segment_end(&filters[i], from, to);
        for (Py_ssize_t i = 0; i < count; i++) {
            PyObject *out = PyList_GET_ITEM(call->streams, outputs + i);
            uint8_t *end = (uint8_t *)PyByteArray_AS_STRING(out) + PyByteArray_GET_SIZE(out);
            apply(call, &filters[i], end - (call->end - from), from, to);
        }
    }
    return true;
}

static PyObject *py_recur(PyObject *module, PyObject *args)
{
    struct call call;
    PyObject *all_taps;
    if (!parse_call(args, &call, &PyList_Type, &all_taps))
        return NULL;
    Py_ssize_t count = PyList_GET_SIZE(all_taps);
    size_t size = (size_t)count * sizeof(struct filter);
    for (Py_ssize_t i = 0; i < count; i++) {
        PyObject *packed = PyList_GET_ITEM(all_taps, i);
        if (!PyBytes_Check(packed) || count > PyList_GET_SIZE(call.streams))
            return PyErr_Format(PyExc_ValueError, "each output needs a stream, and its taps as bytes");
        size += filter_size((size_t)PyBytes_GET_SIZE(packed) / TAP_SIZE);
    }
    struct filter *filters = PyMem_Malloc(size);
    if (!filters)
        return PyErr_NoMemory();
    bool done = recur(&call, all_taps, filters, count);
    PyMem_Free(filters);
    return done ? Py_NewRef(Py_None) : NULL;
}

int add_convolution(PyObject *module)
{
    static PyMethodDef functions[] = {
        {"convolve", py_convolve, METH_VARARGS, NULL},
        {"recur", py_recur, METH_VARARGS, NULL},
        {0},
    };
    return PyModule_AddFunctions(module, functions);
}
