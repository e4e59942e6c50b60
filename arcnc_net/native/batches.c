/* The twin of protocol/batches.py: lays out, seals and opens the datagrams of a batch. */
#include "module.h"

#include "aead.h"
#include "crc.h"
#include "layout.h"

#define BIN_8 0xC4

static inline uint64_t get_integer(const uint8_t *at, int size)
{
    uint64_t value = 0;
    for (int i = 0; i < size; i++)
        value = value << 8 | at[i];
    return value;
}

static inline void put_integer(uint8_t *at, int size, uint64_t value)
{
    for (int i = size; i--; value >>= 8)
        at[i] = (uint8_t)value;
}

static inline bool is_data(const uint8_t *datagram)
{
    return (datagram[KIND_AT] & ~RESENT) == DATA;
}

static inline size_t head_size(const uint8_t *datagram)
{
    return is_data(datagram) ? DATA_HEAD + (size_t)datagram[HEADER_SIZE_AT] : PAYLOAD_AT;
}

/* Sets the counters of `datagram` to those of `head`, `distance` datagrams later. */
static inline void count_up(uint8_t *datagram, const uint8_t *head, size_t distance)
{
    put_integer(datagram + NUMBER_AT, 8, get_integer(head + NUMBER_AT, 8) + distance);
    put_integer(datagram + SEQUENCE_AT, 4, get_integer(head + SEQUENCE_AT, 4) + distance);
    if (is_data(head))
        put_integer(datagram + LANE_AT, 2, get_integer(head + LANE_AT, 2) + distance);
}

static PyObject *lay_out(const uint8_t *head, size_t head_length, const struct matrix *rows, int check_size)
{
    if (head_length < BODY_AT || (is_data(head) && head_length < DATA_HEAD))
        return PyErr_Format(PyExc_ValueError, "a head of %zu bytes is too short for its kind", head_length);
    if (check_size < 0 || check_size > UINT8_MAX)
        return PyErr_Format(PyExc_ValueError, "a check has 0 to 255 bytes, not %d", check_size);
    size_t end = head_length + rows->width, size = end + CHECK_PREFIX + (size_t)check_size;
    Py_ssize_t total;
    if (__builtin_mul_overflow(rows->rows, size, &total))
        return PyErr_NoMemory();
    PyObject *buffer = PyByteArray_FromStringAndSize(NULL, total);
    for (size_t row = 0; buffer && row < rows->rows; row++) {
        uint8_t *datagram = (uint8_t *)PyByteArray_AS_STRING(buffer) + row * size;
        memcpy(datagram, head, head_length);
        count_up(datagram, head, row);
        memcpy(datagram + head_length, matrix_row(rows, row), rows->width);
        datagram[end] = BIN_8;
        datagram[end + 1] = (uint8_t)check_size;
        memset(datagram + end + CHECK_PREFIX, 0, (size_t)check_size);
    }
    return buffer;
}

static PyObject *py_lay_out(PyObject *module, PyObject *args)
{
    Py_buffer head, view;
    PyObject *array, *buffer = NULL;
    struct matrix rows;
    int check_size;
    if (!PyArg_ParseTuple(args, "y*Oi:lay_out", &head, &array, &check_size))
        return NULL;
    if (view_matrix(array, 2, false, &view, &rows)) {
        buffer = lay_out(head.buf, (size_t)head.len, &rows, check_size);
        PyBuffer_Release(&view);
    }
    PyBuffer_Release(&head);
    return buffer;
}

typedef struct {
    PyObject_HEAD
    struct aead *aead;
} Key;

static PyObject *key_new(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    const char *bytes;
    Py_ssize_t size;
    if (!PyArg_ParseTuple(args, "y#:Key", &bytes, &size))
        return NULL;
    if (size != AEAD_KEY_SIZE)
        return PyErr_Format(PyExc_ValueError, "a key has %d bytes, not %zd", AEAD_KEY_SIZE, size);
    Key *key = (Key *)type->tp_alloc(type, 0);
    if (key && !(key->aead = aead_new((const uint8_t *)bytes))) {
        Py_DECREF(key);
        return PyErr_Format(PyExc_OSError, "found no libcrypto with AES-256-GCM");
    }
    return (PyObject *)key;
}

static void key_dealloc(PyObject *key)
{
    aead_free(((Key *)key)->aead);
    Py_TYPE(key)->tp_free(key);
}

static PyTypeObject KeyType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "arcnc_net.native._speedups.Key",
    .tp_basicsize = sizeof(Key),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = key_new,
    .tp_dealloc = key_dealloc,
};

/* The arguments of seal and open. */
struct batch {
    Py_buffer view;
    size_t count, size;
    struct aead *aead; /* NULL for a CRC */
    uint8_t check_size;
    size_t end; /* where the check's prefix stands, or 0 if no datagram can have this size */
};

static bool parse_batch(PyObject *args, struct batch *batch)
{
    Py_ssize_t size;
    PyObject *key;
    if (!PyArg_ParseTuple(args, "w*nO", &batch->view, &size, &key))
        return false;
    if (key != Py_None && !Py_IS_TYPE(key, &KeyType)) {
        PyBuffer_Release(&batch->view);
        PyErr_SetString(PyExc_TypeError, "the key must be a Key or None");
        return false;
    }
    batch->count = size > 0 ? (size_t)(batch->view.len / size) : 0;
    batch->size = (size_t)size;
    batch->aead = key == Py_None ? NULL : ((Key *)key)->aead;
    batch->check_size = batch->aead ? TAG_SIZE : CRC_SIZE;
    Py_ssize_t trailer = CHECK_PREFIX + batch->check_size;
    batch->end = trailer <= size && size <= INT_MAX ? (size_t)(size - trailer) : 0;
    return true;
}

static bool fits_layout(const struct batch *batch, const uint8_t *datagram)
{
    if (batch->end < PAYLOAD_AT || (is_data(datagram) && batch->end < DATA_HEAD))
        return false;
    return batch->end >= head_size(datagram);
}

static struct aead_message message_of(const struct batch *batch, uint8_t *datagram)
{
    size_t start = datagram[KIND_AT] == HELLO ? batch->end : head_size(datagram);
    struct aead_message message = {
        .data = datagram,
        .associated_size = (int)start,
        .secret_size = (int)(batch->end - start),
        .tag = datagram + batch->end + CHECK_PREFIX,
    };
    memcpy(message.nonce + AEAD_NONCE_SIZE - 8, datagram + NUMBER_AT, 8);
    return message;
}

static bool seal_datagram(const struct batch *batch, uint8_t *datagram)
{
    if (!fits_layout(batch, datagram)) {
        PyErr_Format(PyExc_ValueError, "a datagram of %zu bytes is too short for its kind", batch->size);
        return false;
    }
    uint8_t *prefix = datagram + batch->end;
    prefix[0] = BIN_8;
    prefix[1] = batch->check_size;
    if (!batch->aead) {
        put_integer(prefix + CHECK_PREFIX, CRC_SIZE, crc_of(datagram, batch->end, 0));
        return true;
    }
    struct aead_message message = message_of(batch, datagram);
    if (aead_seal(batch->aead, &message))
        return true;
    PyErr_SetString(PyExc_RuntimeError, "OpenSSL failed to encrypt");
    return false;
}

static bool open_datagram(const struct batch *batch, uint8_t *datagram)
{
    const uint8_t *prefix = datagram + batch->end;
    if (!fits_layout(batch, datagram) || prefix[0] != BIN_8 || prefix[1] != batch->check_size)
        return false;
    if (!batch->aead)
        return get_integer(prefix + CHECK_PREFIX, CRC_SIZE) == crc_of(datagram, batch->end, 0);
    struct aead_message message = message_of(batch, datagram);
    return aead_open(batch->aead, &message);
}

static PyObject *py_seal(PyObject *module, PyObject *args)
{
    struct batch batch;
    if (!parse_batch(args, &batch))
        return NULL;
    bool done = true;
    for (size_t i = 0; done && i < batch.count; i++)
        done = seal_datagram(&batch, (uint8_t *)batch.view.buf + i * batch.size);
    PyBuffer_Release(&batch.view);
    return done ? Py_NewRef(Py_None) : NULL;
}

/* Whether `datagram` stands `distance` places into the run that starts with `head`. Both fit their layout. */
static bool continues(const uint8_t *head, size_t distance, const uint8_t *datagram)
{
    if (!is_data(head) || get_integer(head + NUMBER_AT, 8) > UINT64_MAX - distance ||
        get_integer(head + LANE_AT, 2) + distance > UINT16_MAX)
        return false;
    uint8_t expected[DATA_HEAD + UINT8_MAX];
    memcpy(expected, head, head_size(head));
    count_up(expected, head, distance);
    return memcmp(expected, datagram, head_size(head)) == 0;
}

static bool append_run(PyObject *runs, size_t first, size_t count)
{
    if (!count)
        return true;
    PyObject *run = Py_BuildValue("nn", (Py_ssize_t)first, (Py_ssize_t)count);
    bool done = run && PyList_Append(runs, run) == 0;
    Py_XDECREF(run);
    return done;
}

static bool find_runs(const struct batch *batch, PyObject *runs)
{
    uint8_t *data = batch->view.buf;
    size_t first = 0; /* the open run is first..i, and may be empty */
    for (size_t i = 0; i < batch->count; i++) {
        uint8_t *datagram = data + i * batch->size;
        bool good = open_datagram(batch, datagram);
        if (good && (i == first || continues(data + first * batch->size, i - first, datagram)))
            continue;
        if (!append_run(runs, first, i - first))
            return false;
        first = good ? i : i + 1;
    }
    return append_run(runs, first, batch->count - first);
}

static PyObject *py_open(PyObject *module, PyObject *args)
{
    struct batch batch;
    if (!parse_batch(args, &batch))
        return NULL;
    PyObject *runs = PyList_New(0);
    if (runs && !find_runs(&batch, runs))
        Py_CLEAR(runs);
    PyBuffer_Release(&batch.view);
    return runs;
}

static PyObject *py_crc32(PyObject *module, PyObject *args)
{
    Py_buffer view;
    unsigned value;
    if (!PyArg_ParseTuple(args, "y*I:crc32", &view, &value))
        return NULL;
    value = crc_of(view.buf, (size_t)view.len, value);
    PyBuffer_Release(&view);
    return PyLong_FromUnsignedLong(value);
}

int add_batches(PyObject *module)
{
    static PyMethodDef functions[] = {
        {"lay_out", py_lay_out, METH_VARARGS, NULL},
        {"seal", py_seal, METH_VARARGS, NULL},
        {"open", py_open, METH_VARARGS, NULL},
        {"crc32", py_crc32, METH_VARARGS, NULL},
        {0},
    };
    return PyModule_AddType(module, &KeyType) < 0 ? -1 : PyModule_AddFunctions(module, functions);
}
