/* The C decoder as the Python module _txc. native.py is its only user. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "tables.h"
#include "txc.h"

static const char CAPSULE[] = "texcodec decoder";

/* The decoder's memory follows this. */
typedef struct opened {
    const txc_decoder *decoder;
    txc_info info;
} opened;

/* Raise ValueError(status, message). */
static PyObject *refuse(txc_status status) {
    PyObject *arguments = Py_BuildValue("is", (int)status, txc_message(status));
    if (arguments)
        PyErr_SetObject(PyExc_ValueError, arguments);
    Py_XDECREF(arguments);
    return NULL;
}

static int to_opened(PyObject *capsule, void *out) {
    *(opened **)out = (opened *)PyCapsule_GetPointer(capsule, CAPSULE);
    return *(opened **)out != NULL;
}

static int to_view(PyObject *tuple, void *out) {
    txc_view *view = (txc_view *)out;
    return PyArg_ParseTuple(tuple, "iIIII", &view->halvings, &view->y, &view->x, &view->height,
                            &view->width);
}

static void release(PyObject *capsule) { PyMem_Free(PyCapsule_GetPointer(capsule, CAPSULE)); }

static PyObject *read_info(PyObject *module, PyObject *arguments) {
    const char *bytes;
    Py_ssize_t size;
    txc_info info;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "y#", &bytes, &size))
        return NULL;
    txc_status status = txc_read_info(bytes, (size_t)size, &info);
    return status ? refuse(status)
                  : Py_BuildValue("n(ii)", (Py_ssize_t)info.memory, info.wraps_y, info.wraps_x);
}

static PyObject *open_stream(PyObject *module, PyObject *arguments) {
    const char *bytes;
    Py_ssize_t size;
    int path;
    txc_info info;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "y#i", &bytes, &size, &path))
        return NULL;
    txc_status status = txc_read_info(bytes, (size_t)size, &info);
    if (status)
        return refuse(status);
    opened *self = (opened *)PyMem_Malloc(sizeof *self + info.memory);
    if (!self)
        return PyErr_NoMemory();
    self->info = info;
    PyThreadState *thread = PyEval_SaveThread();
    status = txc_open(bytes, (size_t)size, self + 1, info.memory, (txc_path)path, &self->decoder);
    PyEval_RestoreThread(thread);
    PyObject *capsule = status ? refuse(status) : PyCapsule_New(self, CAPSULE, release);
    if (!capsule)
        PyMem_Free(self);
    return capsule;
}

static PyObject *measure(PyObject *module, PyObject *arguments) {
    opened *self;
    txc_view view;
    int map;
    uint32_t width, height;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "O&O&i", to_opened, &self, to_view, &view, &map))
        return NULL;
    const txc_info *info = &self->info;
    txc_status status = txc_measure(info, &view, map, &width, &height);
    if (status)
        return refuse(status);
    int channels = map == TXC_ALL_CHANNELS ? info->channels : info->stored_channels;
    return Py_BuildValue("IIi", height, width, map < 0 ? channels : info->maps[map].channels);
}

static PyObject *plan(PyObject *module, PyObject *arguments) {
    opened *self;
    txc_view view;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "O&O&", to_opened, &self, to_view, &view))
        return NULL;
    return Py_BuildValue("nn", (Py_ssize_t)txc_tile_count(self->decoder, &view),
                         (Py_ssize_t)txc_scratch_size(self->decoder, &view));
}

static PyObject *decode_tile(PyObject *module, PyObject *arguments) {
    opened *self;
    txc_view view;
    Py_ssize_t tile;
    PyObject *wanted, *result = NULL;
    Py_buffer scratch, buffers[TXC_MOST_MAPS];
    txc_target targets[TXC_MOST_MAPS];
    (void)module;
    if (!PyArg_ParseTuple(arguments, "O&O&nO!w*", to_opened, &self, to_view, &view, &tile,
                          &PyTuple_Type, &wanted, &scratch))
        return NULL;
    int count = 0;
    for (; count < PyTuple_Size(wanted) && count < TXC_MOST_MAPS; count++) {
        txc_target target = {NULL, 0, 0, 0, 0, 0, 0};
        if (!PyArg_ParseTuple(PyTuple_GetItem(wanted, count), "iiw*", &target.map, &target.bits,
                              &buffers[count]))
            break;
        target.pixels = buffers[count].buf;
        target.size = (size_t)buffers[count].len;
        targets[count] = target;
    }
    if (count == PyTuple_Size(wanted)) {
        PyThreadState *thread = PyEval_SaveThread();
        txc_status status = txc_decode_tile(self->decoder, &view, (size_t)tile, targets, count,
                                            scratch.buf, (size_t)scratch.len);
        PyEval_RestoreThread(thread);
        result = status ? refuse(status) : Py_NewRef(Py_None);
    } else if (!PyErr_Occurred()) {
        refuse(TXC_BAD_ARGUMENT);
    }
    while (count)
        PyBuffer_Release(&buffers[--count]);
    PyBuffer_Release(&scratch);
    return result;
}

static PyObject *built_from(PyObject *module, PyObject *nothing) {
    (void)module;
    (void)nothing;
    return Py_BuildValue("sI", TXC_VERSION, txc_tables_checksum);
}

static PyMethodDef methods[] = {
    {"built_from", built_from, METH_NOARGS,
     "() -> the version, and the CRC-32 of the tables' file"},
    {"read_info", read_info, METH_VARARGS, "(bytes) -> memory, (wraps down, wraps across)"},
    {"open", open_stream, METH_VARARGS, "(bytes, path) -> decoder"},
    {"measure", measure, METH_VARARGS, "(decoder, (halvings, *box), map) -> shape"},
    {"plan", plan, METH_VARARGS, "(decoder, view) -> tiles, bytes of scratch"},
    {"decode_tile", decode_tile, METH_VARARGS,
     "(decoder, view, tile, ((map, bits, out), ...), scratch)"},
    {NULL, NULL, 0, NULL}};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "_txc", NULL, 0, methods, NULL, NULL, NULL, NULL};

PyMODINIT_FUNC PyInit__txc(void) { return PyModuleDef_Init(&definition); }
