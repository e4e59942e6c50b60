/* The twin of protocol/wire/batches.py: lays out, seals and opens the datagrams of a batch. */
#include "module.h"

#include "aead.h"
#include "crc.h"
#include "layout.h"

#define LONG_RUN (32 << 10) /* bytes. A view keeps its whole batch alive, so a shorter run is copied */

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

struct guard {
    struct aead *aead; /* NULL for a CRC */
    uint32_t salt;
    uint8_t check_size;
};

/* From a Key, or from the salt of a CRC. */
static int to_guard(PyObject *object, void *result)
{
    struct guard *guard = result;
    if (Py_IS_TYPE(object, &KeyType))
        *guard = (struct guard){.aead = ((Key *)object)->aead, .check_size = TAG_SIZE};
    else
        *guard = (struct guard){.salt = (uint32_t)PyLong_AsUnsignedLongMask(object), .check_size = CRC_SIZE};
    return !PyErr_Occurred();
}

static void put_envelope(uint8_t *at, uint8_t kind, uint64_t channel, uint64_t number, uint64_t sequence,
                         size_t length)
{
    const uint8_t markers[PAYLOAD_AT] = {
        ARRAY + 6, VERSION, kind, UINT_16, [NUMBER_AT - 1] = UINT_32, [LENGTH_AT - 1] = BIN_16,
    };
    memcpy(at, markers, PAYLOAD_AT);
    put_integer(at + CHANNEL_AT, 2, channel);
    put_integer(at + NUMBER_AT, 2, number);
    put_integer(at + SEQUENCE_AT, 2, sequence);
    put_integer(at + LENGTH_AT, 2, length);
}

static struct aead_message message_of(uint8_t *datagram, size_t length, uint64_t number)
{
    struct aead_message message = {
        .data = datagram,
        .associated_size = PAYLOAD_AT,
        .secret_size = (int)length,
        .tag = datagram + PAYLOAD_AT + length + CHECK_PREFIX,
    };
    put_integer(message.nonce + AEAD_NONCE_SIZE - 8, 8, number);
    return message;
}

static uint32_t checksum(const struct guard *guard, const uint8_t *datagram, size_t length, uint64_t number)
{
    return crc_of(datagram, PAYLOAD_AT + length, guard->salt + (uint32_t)(number >> 16));
}

static bool protect(const struct guard *guard, uint8_t *datagram, size_t length, uint64_t number)
{
    uint8_t *prefix = datagram + PAYLOAD_AT + length;
    prefix[0] = BIN_8;
    prefix[1] = guard->check_size;
    if (!guard->aead) {
        put_integer(prefix + CHECK_PREFIX, CRC_SIZE, checksum(guard, datagram, length, number));
        return true;
    }
    struct aead_message message = message_of(datagram, length, number);
    return aead_seal(guard->aead, &message);
}

static bool verify(const struct guard *guard, uint8_t *datagram, size_t length, uint64_t number)
{
    uint8_t envelope[PAYLOAD_AT], *prefix = datagram + PAYLOAD_AT + length;
    put_envelope(envelope, datagram[KIND_AT], get_integer(datagram + CHANNEL_AT, 2), number,
                 get_integer(datagram + SEQUENCE_AT, 2), length);
    if (memcmp(envelope, datagram, PAYLOAD_AT) || prefix[0] != BIN_8 || prefix[1] != guard->check_size)
        return false;
    if (!guard->aead)
        return get_integer(prefix + CHECK_PREFIX, CRC_SIZE) == checksum(guard, datagram, length, number);
    struct aead_message message = message_of(datagram, length, number);
    return aead_open(guard->aead, &message);
}

static PyObject *py_seal(PyObject *module, PyObject *args)
{
    struct guard guard;
    unsigned char kind;
    unsigned long long channel, number, sequence;
    const char *head;
    Py_ssize_t head_size, count, total;
    Py_buffer body;
    if (!PyArg_ParseTuple(args, "O&bKKKy#y*n:seal", to_guard, &guard, &kind, &channel, &number, &sequence,
                          &head, &head_size, &body, &count))
        return NULL;
    PyObject *batch = NULL;
    size_t row = count > 0 ? (size_t)(body.len / count) : 0, length = (size_t)head_size + row;
    size_t size = PAYLOAD_AT + length + CHECK_PREFIX + guard.check_size;
    if (count < 1 || body.len % count || length > UINT16_MAX || __builtin_mul_overflow(count, size, &total))
        PyErr_Format(PyExc_ValueError, "%zd bytes do not make %zd datagrams", body.len, count);
    else
        batch = PyByteArray_FromStringAndSize(NULL, total);
    for (size_t i = 0; batch && i < (size_t)count; i++) {
        uint8_t *datagram = (uint8_t *)PyByteArray_AS_STRING(batch) + i * size;
        put_envelope(datagram, kind, channel, number + i, sequence + i, length);
        memcpy(datagram + PAYLOAD_AT, head, (size_t)head_size);
        memcpy(datagram + PAYLOAD_AT + head_size, (const uint8_t *)body.buf + i * row, row);
        if (!protect(&guard, datagram, length, number + i)) {
            PyErr_SetString(PyExc_RuntimeError, "OpenSSL failed to encrypt");
            Py_CLEAR(batch);
        }
    }
    PyBuffer_Release(&body);
    return batch;
}

/* The size of the head, if the payload is one unmarked piece, or else 0. */
static size_t run_head(const uint8_t *datagram, size_t length)
{
    const uint8_t *payload = datagram + PAYLOAD_AT;
    size_t size;
    if ((datagram[KIND_AT] & ~RESENT) != DATA || length < 8 || payload[1] >= 128 || payload[2] != UINT_16)
        return 0;
    if (payload[0] == ARRAY + 3)
        size = 8;
    else if (payload[0] == ARRAY + 4 && payload[5] == BIN_8 && payload[6])
        size = 10 + (size_t)payload[6];
    else
        return 0;
    bool whole =
        size <= length && payload[size - 3] == BIN_16 && get_integer(payload + size - 2, 2) == length - size;
    return whole ? size : 0;
}

struct run {
    uint8_t **datagrams;
    size_t count, head_size;
    uint64_t number;
};

static bool continues(const struct run *run, const uint8_t *datagram, uint64_t number)
{
    if (!run->count || !(run->head_size || datagram[KIND_AT] == DATAGRAM))
        return false;
    const uint8_t *first = run->datagrams[0];
    uint16_t sequence = (uint16_t)(get_integer(first + SEQUENCE_AT, 2) + run->count);
    return number == run->number + run->count && datagram[KIND_AT] == first[KIND_AT] &&
           get_integer(datagram + SEQUENCE_AT, 2) == sequence &&
           memcmp(datagram + PAYLOAD_AT, first + PAYLOAD_AT, run->head_size) == 0;
}

/* A long run's rows move together within the batch, which is in the cache, and its body is a view of them. */
static PyObject *body_of(const struct run *run, size_t row, const Py_buffer *batch)
{
    size_t size = run->count * row, skipped = PAYLOAD_AT + run->head_size;
    bool is_long = size >= LONG_RUN;
    PyObject *whole = is_long ? PyMemoryView_FromObject(batch->obj) : PyBytes_FromStringAndSize(NULL, (Py_ssize_t)size);
    if (!whole)
        return NULL;
    uint8_t *rows = is_long ? run->datagrams[0] + skipped : (uint8_t *)PyBytes_AS_STRING(whole);
    for (size_t i = is_long; i < run->count; i++)
        memmove(rows + i * row, run->datagrams[i] + skipped, row);
    if (is_long) {
        Py_ssize_t start = rows - (uint8_t *)batch->buf;
        Py_SETREF(whole, PySequence_GetSlice(whole, start, start + (Py_ssize_t)size));
    }
    return whole;
}

static bool append_run(PyObject *runs, const struct run *run, size_t length, const Py_buffer *batch)
{
    if (!run->count)
        return true;
    const uint8_t *first = run->datagrams[0];
    PyObject *body = body_of(run, length - run->head_size, batch);
    PyObject *item = Py_BuildValue("iKiy#Nn", first[KIND_AT], (unsigned long long)run->number,
                                   (int)get_integer(first + SEQUENCE_AT, 2), first + PAYLOAD_AT,
                                   (Py_ssize_t)run->head_size, body, (Py_ssize_t)run->count);
    bool done = item && PyList_Append(runs, item) == 0;
    Py_XDECREF(item);
    return done;
}

static bool find_runs(const struct guard *guard, const Py_buffer *batch, size_t size, int64_t expected,
                      PyObject *runs)
{
    size_t count = (size_t)batch->len / size, length = size - PAYLOAD_AT - CHECK_PREFIX - guard->check_size;
    struct run run = {.datagrams = PyMem_Malloc(count * sizeof *run.datagrams)};
    bool done = run.datagrams || PyErr_NoMemory();
    for (size_t i = 0; done && i < count; i++) {
        uint8_t *datagram = (uint8_t *)batch->buf + i * size;
        int64_t number = expected + (int16_t)(get_integer(datagram + NUMBER_AT, 2) - (uint64_t)expected);
        if (number < 0 || !verify(guard, datagram, length, (uint64_t)number))
            continue;
        if (!continues(&run, datagram, (uint64_t)number)) {
            done = append_run(runs, &run, length, batch);
            run = (struct run){run.datagrams, 0, run_head(datagram, length), (uint64_t)number};
        }
        run.datagrams[run.count++] = datagram;
    }
    done = done && append_run(runs, &run, length, batch);
    PyMem_Free(run.datagrams);
    return done;
}

static PyObject *py_open(PyObject *module, PyObject *args)
{
    struct guard guard;
    Py_buffer batch;
    Py_ssize_t size;
    long long expected;
    if (!PyArg_ParseTuple(args, "O&w*nL:open", to_guard, &guard, &batch, &size, &expected))
        return NULL;
    PyObject *runs = PyList_New(0);
    Py_ssize_t least = PAYLOAD_AT + CHECK_PREFIX + guard.check_size;
    if (runs && least <= size && size <= least + UINT16_MAX &&
        !find_runs(&guard, &batch, (size_t)size, expected, runs))
        Py_CLEAR(runs);
    PyBuffer_Release(&batch);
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
        {"seal", py_seal, METH_VARARGS, NULL},
        {"open", py_open, METH_VARARGS, NULL},
        {"crc32", py_crc32, METH_VARARGS, NULL},
        {0},
    };
    return PyModule_AddType(module, &KeyType) < 0 ? -1 : PyModule_AddFunctions(module, functions);
}
