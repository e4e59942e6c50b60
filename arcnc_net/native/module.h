/* What the files that face Python share. _speedups.pyi has their signatures. */
#pragma once

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "field.h"

int add_symbols(PyObject *module);
int add_convolution(PyObject *module);
int add_subspace(PyObject *module);
int add_batches(PyObject *module);
int add_udp(PyObject *module);
