/* The twin of coding/subspace.py: Gauss-Jordan elimination of one generation, as its packets come. */
#include "module.h"

#include <structmember.h>

#define MAX_SIZE 256
#define ALIGNMENT 64 /* a cache line, so that no vector load of a packet straddles two */

/* Coefficients and weights take a byte each here, whatever the field. */
struct subspace {
    PyObject_HEAD
    const struct field *field;
    int size, rank, span, released;
    size_t stride;    /* of `vectors`, in whole vector registers. A row of `matrix` has twice as many */
    size_t room;      /* of each packet's symbols: the most that any has, and zeros after shorter ones */
    uint8_t **packets;
    size_t *lengths;
    uint8_t *vectors; /* each packet's coefficients */
    uint8_t *matrix;  /* by pivot: coefficients, and then weights. A row without a pivot is all zeros */
};

static size_t rounded_up(size_t size, size_t unit)
{
    return (size + unit - 1) / unit * unit;
}

static uint8_t *row_at(const struct subspace *self, int pivot)
{
    return self->matrix + (size_t)pivot * 2 * self->stride;
}

static size_t header_size(const struct subspace *self)
{
    return ((size_t)self->size * self->field->bits + 7) / 8;
}

static void unpack(const struct subspace *self, const uint8_t *header, uint8_t *elements)
{
    unsigned bits = self->field->bits, held = 0, count = 0;
    if (bits == 8) {
        memcpy(elements, header, (size_t)self->size);
        return;
    }
    for (int i = 0; i < self->size; i++, held >>= bits, count -= bits) {
        if (count < bits) {
            held |= (unsigned)*header++ << count;
            count += 8;
        }
        elements[i] = (uint8_t)(held & ((1u << bits) - 1));
    }
}

static void pack(const struct subspace *self, const uint8_t *elements, uint8_t *header)
{
    unsigned bits = self->field->bits, held = 0, count = 0;
    if (bits == 8) {
        memcpy(header, elements, (size_t)self->size);
        return;
    }
    for (int i = 0; i < self->size; i++) {
        held |= (unsigned)elements[i] << count;
        if ((count += bits) >= 8) {
            *header++ = (uint8_t)held;
            held >>= 8;
            count -= 8;
        }
    }
    if (count)
        *header = (uint8_t)held;
}

static uint8_t *copy_of(const uint8_t *symbols, size_t length, size_t room)
{
    uint8_t *copy = aligned_alloc(ALIGNMENT, room);
    if (copy) {
        memcpy(copy, symbols, length);
        memset(copy + length, 0, room - length);
    }
    return copy;
}

/* Stores the symbols of packet `rank`. */
static bool keep(struct subspace *self, const uint8_t *symbols, size_t length)
{
    size_t whole = rounded_up(length, self->field->unit), room = rounded_up(Py_MAX(whole, 1), ALIGNMENT);
    for (int i = 0; room > self->room && i < self->rank; i++) {
        uint8_t *wider = copy_of(self->packets[i], self->lengths[i], room);
        if (!wider)
            return false;
        free(self->packets[i]);
        self->packets[i] = wider;
    }
    self->room = Py_MAX(self->room, room);
    self->lengths[self->rank] = whole;
    return (self->packets[self->rank] = copy_of(symbols, length, self->room));
}

/* Makes `row`, whose first coefficient stands at `pivot`, a row of the matrix. */
static void add_row(struct subspace *self, const uint8_t *row, int pivot)
{
    const struct field *field = self->field;
    size_t width = 2 * self->stride;
    uint8_t *own = row_at(self, pivot);
    field_accumulate(field, own, width, row, 0, &field->inverses[row[pivot]], 1);
    for (int other = 0; other < pivot; other++) { /* later rows are zero before their own pivot */
        uint8_t factor = row_at(self, other)[pivot];
        if (factor)
            field_accumulate(field, row_at(self, other), width, own, 0, &factor, 1);
    }
}

static PyObject *absorb(PyObject *object, PyObject *const *args, Py_ssize_t count)
{
    struct subspace *self = (struct subspace *)object;
    if (count != 2 || !PyBytes_Check(args[0]) || !PyBytes_Check(args[1]))
        return PyErr_Format(PyExc_TypeError, "absorb takes a header and symbols, as bytes");
    if ((size_t)PyBytes_GET_SIZE(args[0]) != header_size(self))
        return PyErr_Format(PyExc_ValueError, "a header must hold %d coefficients", self->size);
    if (self->rank == self->size)
        Py_RETURN_FALSE;

    _Alignas(ALIGNMENT) uint8_t row[2 * MAX_SIZE];
    uint8_t *vector = self->vectors + (size_t)self->rank * self->stride;
    unpack(self, (const uint8_t *)PyBytes_AS_STRING(args[0]), vector);
    memcpy(row, vector, self->stride);
    memset(row + self->stride, 0, self->stride);
    row[self->stride + (size_t)self->rank] = 1;
    uint8_t factors[MAX_SIZE];
    for (int pivot = 0; pivot < self->span; pivot++)
        factors[pivot] = row_at(self, pivot)[pivot] ? vector[pivot] : 0;
    field_accumulate(self->field, row, 2 * self->stride, self->matrix, (ptrdiff_t)(2 * self->stride), factors,
                     (size_t)self->span);
    int pivot = 0, span = self->size;
    while (pivot < self->size && !row[pivot])
        pivot++;
    if (pivot == self->size)
        Py_RETURN_FALSE;
    if (!keep(self, (const uint8_t *)PyBytes_AS_STRING(args[1]), (size_t)PyBytes_GET_SIZE(args[1])))
        return PyErr_NoMemory();
    add_row(self, row, pivot);
    while (span > self->span && !vector[span - 1])
        span--;
    self->span = span;
    self->rank++;
    Py_RETURN_TRUE;
}

static PyObject *combine(const struct subspace *self, const uint8_t *weights)
{
    size_t length = 0;
    for (int i = 0; i < self->rank; i++)
        length = Py_MAX(length, weights[i] ? self->lengths[i] : 0);
    /* Whole vector registers are quicker than an exact end, and the packets have room for them. */
    size_t padded = self->field->unit > 1 ? length : rounded_up(length, ALIGNMENT);
    PyObject *symbols = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)padded);
    if (symbols && padded) {
        field_combine(self->field, (uint8_t *)PyBytes_AS_STRING(symbols), padded,
                      (const uint8_t *const *)self->packets, weights, (size_t)self->rank);
        Py_SET_SIZE(symbols, (Py_ssize_t)length); /* the next byte is zero, as that of bytes must be */
    }
    return symbols;
}

static PyObject *recode(PyObject *object, PyObject *noise)
{
    struct subspace *self = (struct subspace *)object;
    if (!PyBytes_Check(noise) || PyBytes_GET_SIZE(noise) != self->rank)
        return PyErr_Format(PyExc_ValueError, "each packet needs a weight");
    _Alignas(ALIGNMENT) uint8_t weights[MAX_SIZE], vector[MAX_SIZE];
    uint8_t mask = (uint8_t)((1u << self->field->bits) - 1), any = 0;
    for (int i = 0; i < self->rank; i++)
        any |= weights[i] = (uint8_t)PyBytes_AS_STRING(noise)[i] & mask;
    if (!any)
        Py_RETURN_NONE;
    memset(vector, 0, self->stride);
    field_accumulate(self->field, vector, self->stride, self->vectors, (ptrdiff_t)self->stride, weights,
                     (size_t)self->rank);
    PyObject *header = PyBytes_FromStringAndSize(NULL, (Py_ssize_t)header_size(self));
    PyObject *symbols = header ? combine(self, weights) : NULL;
    if (symbols)
        pack(self, vector, (uint8_t *)PyBytes_AS_STRING(header));
    PyObject *packet = symbols ? PyTuple_Pack(2, header, symbols) : NULL;
    Py_XDECREF(header);
    Py_XDECREF(symbols);
    return packet;
}

static PyObject *release(PyObject *object, PyObject *unused)
{
    struct subspace *self = (struct subspace *)object;
    if (self->released == self->rank)
        Py_RETURN_NONE;
    const uint8_t *row = row_at(self, self->released);
    uint8_t others = !row[self->released];
    for (int column = self->released + 1; column < self->span; column++)
        others |= row[column];
    if (others)
        Py_RETURN_NONE;
    PyObject *symbols = combine(self, row + self->stride);
    self->released += symbols != NULL;
    return symbols;
}

static void dealloc(PyObject *object)
{
    struct subspace *self = (struct subspace *)object;
    for (int i = 0; i < self->rank; i++)
        free(self->packets[i]);
    PyMem_Free(self->packets);
    PyObject_Free(object);
}

static PyTypeObject subspace_type = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "arcnc_net.native._speedups.Subspace",
    .tp_basicsize = sizeof(struct subspace),
    .tp_dealloc = dealloc,
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_DISALLOW_INSTANTIATION,
    .tp_methods = (PyMethodDef[]){
        {"absorb", (PyCFunction)(void (*)(void))absorb, METH_FASTCALL, NULL},
        {"recode", recode, METH_O, NULL},
        {"release", release, METH_NOARGS, NULL},
        {0},
    },
    .tp_members = (PyMemberDef[]){
        {"rank", T_INT, offsetof(struct subspace, rank), READONLY, NULL},
        {"span", T_INT, offsetof(struct subspace, span), READONLY, NULL},
        {"released", T_INT, offsetof(struct subspace, released), READONLY, NULL},
        {0},
    },
};

static PyObject *py_new_subspace(PyObject *module, PyObject *args)
{
    int modulus, size;
    if (!PyArg_ParseTuple(args, "ii:new_subspace", &modulus, &size))
        return NULL;
    const struct field *field = field_of((unsigned)modulus);
    if (!field || size < 1 || size > MAX_SIZE)
        return PyErr_Format(PyExc_ValueError, "a generation has 1 to %d packets", MAX_SIZE);
    size_t count = (size_t)size, stride = rounded_up(count, size > 32 ? 64 : size > 16 ? 32 : 16);
    uint8_t **block = PyMem_Calloc(count, sizeof(uint8_t *) + sizeof(size_t) + 3 * stride);
    struct subspace *self = block ? PyObject_New(struct subspace, &subspace_type) : NULL;
    if (!self) {
        PyMem_Free(block);
        return PyErr_NoMemory();
    }
    self->field = field;
    self->size = size;
    self->rank = self->span = self->released = 0;
    self->stride = stride;
    self->room = 0;
    self->packets = block;
    self->lengths = (size_t *)(block + count);
    self->vectors = (uint8_t *)(self->lengths + count);
    self->matrix = self->vectors + count * stride;
    return (PyObject *)self;
}

int add_subspace(PyObject *module)
{
    static PyMethodDef functions[] = {
        {"new_subspace", py_new_subspace, METH_VARARGS, NULL},
        {0},
    };
    return PyType_Ready(&subspace_type) < 0 ? -1 : PyModule_AddFunctions(module, functions);
}
