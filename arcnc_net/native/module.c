/* arcnc_net.native._speedups. Every call holds the GIL, which guards the static tables and scratch space. */
#include "module.h"

#include "crc.h"
#include "isa.h"

static PyObject *py_supported(PyObject *module, PyObject *unused)
{
    PyObject *names = PyList_New(isa_best() + 1);
    for (enum isa isa = ISA_SCALAR; names && isa <= isa_best(); isa++) {
        PyObject *name = PyUnicode_FromString(isa_name(isa));
        if (name)
            PyList_SET_ITEM(names, isa, name);
        else
            Py_CLEAR(names);
    }
    return names;
}

static PyObject *py_selected(PyObject *module, PyObject *unused)
{
    return PyUnicode_FromString(isa_name(isa_selected));
}

static PyObject *py_select(PyObject *module, PyObject *args)
{
    const char *name;
    if (!PyArg_ParseTuple(args, "s:select", &name))
        return NULL;
    for (enum isa isa = ISA_SCALAR; isa <= isa_best(); isa++) {
        if (strcmp(name, isa_name(isa)) == 0) {
            isa_selected = isa;
            Py_RETURN_NONE;
        }
    }
    return PyErr_Format(PyExc_ValueError, "this processor does not run %s", name);
}

static PyMethodDef functions[] = {
    {"supported", py_supported, METH_NOARGS, NULL},
    {"selected", py_selected, METH_NOARGS, NULL},
    {"select", py_select, METH_VARARGS, NULL},
    {0},
};

static struct PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "arcnc_net.native._speedups",
    .m_size = -1,
    .m_methods = functions,
};

__attribute__((visibility("default"))) PyMODINIT_FUNC PyInit__speedups(void)
{
    isa_selected = isa_best();
    crc_init();
    PyObject *module = PyModule_Create(&definition);
    if (module && (add_symbols(module) < 0 || add_convolution(module) < 0 || add_subspace(module) < 0 ||
                   add_batches(module) < 0 || add_udp(module) < 0))
        Py_CLEAR(module);
    return module;
}
