/* The C decoder as the Python module _txc. native.py is its only user. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "places.h"
#include "regrowing.h"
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
    unsigned seed = 0;
    txc_info info;
    Py_buffer pixels = {0};
    txc_target base = {NULL, 0, 0, 0, 0, 0, 0};
    (void)module;
    if (!PyArg_ParseTuple(arguments, "y#i|iIy*", &bytes, &size, &path, &base.bits, &seed, &pixels))
        return NULL;
    base.pixels = pixels.buf;
    base.size = (size_t)pixels.len;
    txc_status status = txc_read_info(bytes, (size_t)size, &info);
    opened *self = status ? NULL : (opened *)PyMem_Malloc(sizeof *self + info.memory);
    if (!self) {
        PyBuffer_Release(&pixels);
        return status ? refuse(status) : PyErr_NoMemory();
    }
    self->info = info;
    PyThreadState *thread = PyEval_SaveThread();
    if (base.bits)
        status = txc_open_detail(bytes, (size_t)size, &base, seed, self + 1, info.memory,
                                 (txc_path)path, &self->decoder);
    else
        status =
            txc_open(bytes, (size_t)size, self + 1, info.memory, (txc_path)path, &self->decoder);
    PyEval_RestoreThread(thread);
    PyBuffer_Release(&pixels);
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

/* ---- New arrangements ---- */

/* The buffer of a (planes, h, w) array of 16-bit values, which is held until it is released. */
typedef struct held_planes {
    Py_buffer buffer;
    txc_planes planes;
} held_planes;

static int to_planes(PyObject *array, void *out) {
    held_planes *self = (held_planes *)out;
    const Py_buffer *buffer = &self->buffer;
    if (!array) { /* A later argument was refused. */
        PyBuffer_Release(&self->buffer);
        return 1;
    }
    if (PyObject_GetBuffer(array, &self->buffer, PyBUF_STRIDED) < 0)
        return 0;
    int fits = buffer->ndim == 3 && buffer->itemsize == 2;
    for (int k = 0; k < 3 && fits; k++)
        fits = buffer->shape[k] < 1 << 20 && buffer->strides[k] % 2 == 0;
    if (!fits || (buffer->len && buffer->shape[2] > 1 && buffer->strides[2] != 2)) {
        PyBuffer_Release(&self->buffer);
        refuse(TXC_BAD_ARGUMENT);
        return 0;
    }
    self->planes = (txc_planes){(int16_t *)buffer->buf,    (int32_t)buffer->shape[0],
                                (int32_t)buffer->shape[1], (int32_t)buffer->shape[2],
                                buffer->strides[0] / 2,    buffer->strides[1] / 2};
    return Py_CLEANUP_SUPPORTED;
}

static int has_shape(const txc_planes *planes, int32_t count, int32_t height, int32_t width) {
    return planes->count == count && planes->height == height && planes->width == width &&
           height > 0 && width > 0;
}

/* What a call returns, whose arguments may not have been `sound` and which may not be `done`. */
static PyObject *outcome(int sound, int done) {
    if (!sound)
        return refuse(TXC_BAD_ARGUMENT);
    return done ? Py_NewRef(Py_None) : PyErr_NoMemory();
}

static PyObject *network(PyObject *module, PyObject *arguments) {
    opened *self;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "O&", to_opened, &self))
        return NULL;
    const txc_filters *filters = &self->decoder->filters;
    return Py_BuildValue("ii", filters->octave_count, filters->width);
}

static PyObject *grow_layout(PyObject *module, PyObject *arguments) {
    opened *self;
    int octave, top, left;
    held_planes out;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "O&iiiO&", to_opened, &self, &octave, &top, &left, to_planes,
                          &out))
        return NULL;
    int32_t height = out.planes.height, width = out.planes.width;
    int sound = octave >= 0 && octave <= TXC_MOST_LEVELS && top >= 0 && left >= 0 &&
                self->decoder->filters.field_count &&
                has_shape(&out.planes, self->decoder->filters.planes + 1, height, width) &&
                top <= txc_octave_side((int32_t)self->info.height, octave) - height &&
                left <= txc_octave_side((int32_t)self->info.width, octave) - width;
    PyThreadState *thread = PyEval_SaveThread();
    int done = sound && txc_grow_layout(self->decoder, octave, top, left, &out.planes);
    PyEval_RestoreThread(thread);
    PyBuffer_Release(&out.buffer);
    return outcome(sound, done);
}

static int is_sound(const txc_step *step, const txc_filters *filters, const Py_buffer *places) {
    int32_t planes = filters->planes + 1, height = step->coarse.height, width = step->coarse.width;
    int32_t tall = 2 * height - 4 * TXC_HALO, wide = 2 * width - 4 * TXC_HALO;
    return step->octave >= 0 && step->octave < filters->octave_count &&
           has_shape(&step->coarse, planes, height, width) &&
           has_shape(&step->layout, planes, 2 * height, 2 * width) &&
           has_shape(&step->planes, planes, tall, wide) &&
           has_shape(&step->features, step->features.count ? filters->width : 0, tall, wide) &&
           (step->octave + 1 == filters->octave_count ||
            has_shape(&step->carried, filters->width, height, width)) &&
           (size_t)places[0].len == sizeof *step->rows * 2 * height &&
           (size_t)places[1].len == sizeof *step->columns * 2 * width;
}

static PyObject *grow_step(PyObject *module, PyObject *arguments) {
    opened *self;
    txc_step step;
    held_planes held[5];
    Py_buffer places[2];
    (void)module;
    if (!PyArg_ParseTuple(arguments, "O&iO&O&O&y*y*IO&O&", to_opened, &self, &step.octave,
                          to_planes, &held[0], to_planes, &held[1], to_planes, &held[2], &places[0],
                          &places[1], &step.key, to_planes, &held[3], to_planes, &held[4]))
        return NULL;
    txc_planes *planes[] = {&step.layout, &step.coarse, &step.carried, &step.planes,
                            &step.features};
    for (int k = 0; k < 5; k++)
        *planes[k] = held[k].planes;
    step.rows = (const uint32_t *)places[0].buf;
    step.columns = (const uint32_t *)places[1].buf;
    int sound = is_sound(&step, &self->decoder->filters, places);
    PyThreadState *thread = PyEval_SaveThread();
    int done = sound && txc_grow_step(self->decoder, &step);
    PyEval_RestoreThread(thread);
    for (int k = 0; k < 5; k++)
        PyBuffer_Release(&held[k].buffer);
    for (int k = 0; k < 2; k++)
        PyBuffer_Release(&places[k]);
    return outcome(sound, done);
}

static PyObject *mix_planes(PyObject *module, PyObject *arguments) {
    opened *self;
    int octave;
    held_planes given;
    Py_buffer out;
    txc_target target;
    (void)module;
    TXC_FILL(&target, 0, sizeof target);
    if (!PyArg_ParseTuple(arguments, "O&iO&iw*", to_opened, &self, &octave, to_planes, &given,
                          &target.bits, &out))
        return NULL;
    const txc_filters *filters = &self->decoder->filters;
    int32_t height = given.planes.height, width = given.planes.width;
    target.map = TXC_STORED_CHANNELS;
    target.pixels = out.buf;
    target.size = (size_t)out.len;
    int sound = (target.bits == 8 || target.bits == 16) &&
                has_shape(&given.planes, filters->planes + 1, height, width) &&
                out.len == (int64_t)height * width * filters->field_count * (target.bits / 8);
    PyThreadState *thread = PyEval_SaveThread();
    int done = sound && txc_mix_planes(self->decoder, octave, &given.planes, &target);
    PyEval_RestoreThread(thread);
    PyBuffer_Release(&given.buffer);
    PyBuffer_Release(&out);
    return outcome(sound, done);
}

/* ---- The module ---- */

static PyObject *built_from(PyObject *module, PyObject *nothing) {
    (void)module;
    (void)nothing;
    return Py_BuildValue("sI", TXC_VERSION, txc_tables_checksum);
}

static PyMethodDef methods[] = {
    {"built_from", built_from, METH_NOARGS,
     "() -> the version, and the CRC-32 of the tables' file"},
    {"read_info", read_info, METH_VARARGS, "(bytes) -> memory, (wraps down, wraps across)"},
    {"open", open_stream, METH_VARARGS,
     "(bytes, path[, bits, seed, a detail layer's base]) -> decoder"},
    {"measure", measure, METH_VARARGS, "(decoder, (halvings, *box), map) -> shape"},
    {"plan", plan, METH_VARARGS, "(decoder, view) -> tiles, bytes of scratch"},
    {"decode_tile", decode_tile, METH_VARARGS,
     "(decoder, view, tile, ((map, bits, out), ...), scratch)"},
    {"network", network, METH_VARARGS, "(decoder) -> octaves that have one, feature planes"},
    {"grow_layout", grow_layout, METH_VARARGS, "(decoder, octave, top, left, out)"},
    {"grow_step", grow_step, METH_VARARGS,
     "(decoder, octave, layout, coarse, carried, rows, columns, key, planes, features)"},
    {"mix_planes", mix_planes, METH_VARARGS, "(decoder, octave, planes, bits, out)"},
    {NULL, NULL, 0, NULL}};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "_txc", NULL, 0, methods, NULL, NULL, NULL, NULL};

PyMODINIT_FUNC PyInit__txc(void) { return PyModuleDef_Init(&definition); }
