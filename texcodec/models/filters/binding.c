/* The C decoder as the Python module _txc. native.py is its only user. */
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "surface.h"
#include "tables.h"
#include "txc.h"

static const char CAPSULE[] = "texcodec decoder", SURFACE[] = "texcodec surface";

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

/* What a call returns that has no result. */
static PyObject *outcome(txc_status status) { return status ? refuse(status) : Py_NewRef(Py_None); }

/* The shape of the array for a map. */
static PyObject *shape_of(const txc_info *info, const txc_window *window, int map) {
    uint32_t width, height;
    txc_status status = txc_measure_map(info, window, map, &width, &height);
    if (status)
        return refuse(status);
    int channels = map == TXC_ALL_CHANNELS ? info->channels : info->stored_channels;
    return Py_BuildValue("IIi", height, width, map < 0 ? channels : info->maps[map].channels);
}

static PyObject *measure(PyObject *module, PyObject *arguments) {
    opened *self;
    txc_view view;
    txc_window window;
    int map;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "O&O&i", to_opened, &self, to_view, &view, &map))
        return NULL;
    txc_status status = txc_window_of(&self->info, &view, &window);
    return status ? refuse(status) : shape_of(&self->info, &window, map);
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

/* Targets, whose buffers are held until they are released. */
typedef struct held_targets {
    int count;
    txc_target targets[TXC_MOST_MAPS];
    Py_buffer buffers[TXC_MOST_MAPS];
} held_targets;

static void release_targets(held_targets *self) {
    while (self->count)
        PyBuffer_Release(&self->buffers[--self->count]);
}

static int to_targets(PyObject *tuple, void *out) {
    held_targets *self = (held_targets *)out;
    if (!tuple) { /* A later argument was refused. */
        release_targets(self);
        return 1;
    }
    Py_ssize_t count = PyTuple_Size(tuple);
    if (count > TXC_MOST_MAPS)
        refuse(TXC_BAD_ARGUMENT);
    for (self->count = 0; self->count < count && !PyErr_Occurred();) {
        txc_target target = {NULL, 0, 0, 0, 0, 0, 0};
        Py_buffer *buffer = &self->buffers[self->count];
        if (PyArg_ParseTuple(PyTuple_GetItem(tuple, self->count), "iiw*", &target.map, &target.bits,
                             buffer)) {
            target.pixels = buffer->buf;
            target.size = (size_t)buffer->len;
            self->targets[self->count++] = target;
        }
    }
    if (!PyErr_Occurred())
        return Py_CLEANUP_SUPPORTED;
    release_targets(self);
    return 0;
}

static PyObject *decode_tile(PyObject *module, PyObject *arguments) {
    opened *self;
    txc_view view;
    held_targets held;
    Py_ssize_t tile;
    Py_buffer scratch;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "O&O&O&nw*", to_opened, &self, to_view, &view, to_targets,
                          &held, &tile, &scratch))
        return NULL;
    PyThreadState *thread = PyEval_SaveThread();
    txc_status status = txc_decode_tile(self->decoder, &view, (size_t)tile, held.targets,
                                        held.count, scratch.buf, (size_t)scratch.len);
    PyEval_RestoreThread(thread);
    release_targets(&held);
    PyBuffer_Release(&scratch);
    return outcome(status);
}

/* ---- The planes of an octave ---- */

static PyObject *plan_planes(PyObject *module, PyObject *arguments) {
    opened *self;
    int halvings;
    txc_tiling tiling;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "O&i", to_opened, &self, &halvings))
        return NULL;
    txc_status status = txc_tiles_of_octave(&self->decoder->filters, halvings, &tiling);
    return status ? refuse(status)
                  : Py_BuildValue("(ii)(ii)n", tiling.counts[0], tiling.counts[1], tiling.sides[0],
                                  tiling.sides[1], (Py_ssize_t)tiling.scratch_size);
}

/* Grow one tile of an octave, which is evenly lit if it is a surface's. This releases `scratch`. */
static txc_status grow(const txc_decoder *decoder, int halvings, const txc_picture *picture,
                       int is_evened, size_t tile, Py_buffer *scratch) {
    txc_tiling tiling;
    txc_status status = txc_tiles_of_octave(&decoder->filters, halvings, &tiling);
    if (!status && (tile >= tiling.tile_count || (size_t)scratch->len < tiling.scratch_size ||
                    picture->sides[0] != tiling.window.sides[0] ||
                    picture->sides[1] != tiling.window.sides[1]))
        status = TXC_BAD_ARGUMENT;
    PyThreadState *thread = PyEval_SaveThread();
    if (!status)
        txc_grow_planes(decoder, picture, is_evened, &tiling, tile, scratch->buf);
    PyEval_RestoreThread(thread);
    PyBuffer_Release(scratch);
    return status;
}

static PyObject *grow_planes(PyObject *module, PyObject *arguments) {
    opened *self;
    int halvings;
    Py_ssize_t tile;
    Py_buffer out, scratch;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "O&iw*nw*", to_opened, &self, &halvings, &out, &tile,
                          &scratch))
        return NULL;
    int planes = txc_max(self->decoder->filters.planes, 1);
    int32_t width =
        txc_octave_side((int32_t)self->info.width, txc_clamp(halvings, 0, TXC_MOST_HALVINGS));
    txc_picture picture = {
        (int16_t *)out.buf, {(int32_t)(out.len / 2 / planes / width), width}, planes, width};
    txc_status status = grow(self->decoder, halvings, &picture, 0, (size_t)tile, &scratch);
    PyBuffer_Release(&out);
    return outcome(status);
}

/* ---- Surfaces. The caller keeps the decoder and the memory of one alive. ---- */

static int to_surface(PyObject *capsule, void *out) {
    *(txc_surface **)out = (txc_surface *)PyCapsule_GetPointer(capsule, SURFACE);
    return *(txc_surface **)out != NULL;
}

typedef struct view_in_loops {
    txc_surface_view view;
    txc_loop loops[2];
} view_in_loops;

static int to_view_in_loops(PyObject *tuple, void *out) {
    view_in_loops *self = (view_in_loops *)out;
    unsigned long long seed;
    long long top, left, numbers[2][4], *down = numbers[0], *across = numbers[1];
    if (!PyArg_ParseTuple(tuple, "KLLII(LLLL)(LLLL)", &seed, &top, &left, &self->view.height,
                          &self->view.width, down, down + 1, down + 2, down + 3, across, across + 1,
                          across + 2, across + 3))
        return 0;
    self->view.seed = seed;
    self->view.y = top;
    self->view.x = left;
    for (int k = 0; k < 2; k++)
        self->loops[k] = (txc_loop){numbers[k][0], numbers[k][1], numbers[k][2], numbers[k][3]};
    return 1;
}

static PyObject *surface_memory(PyObject *module, PyObject *arguments) {
    opened *self;
    int halvings;
    size_t size;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "O&i", to_opened, &self, &halvings))
        return NULL;
    txc_status status = txc_surface_memory(self->decoder, halvings, &size);
    return status ? refuse(status) : PyLong_FromSize_t(size);
}

static PyObject *begin_surface(PyObject *module, PyObject *arguments) {
    opened *self;
    int halvings;
    Py_buffer memory;
    const txc_surface *surface;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "O&iw*", to_opened, &self, &halvings, &memory))
        return NULL;
    PyThreadState *thread = PyEval_SaveThread();
    txc_status status =
        txc_begin_surface(self->decoder, halvings, memory.buf, (size_t)memory.len, &surface);
    PyEval_RestoreThread(thread);
    PyBuffer_Release(&memory);
    return status ? refuse(status)
                  : Py_BuildValue("Nn", PyCapsule_New((void *)surface, SURFACE, NULL),
                                  (Py_ssize_t)txc_surface_scratch_size(surface));
}

static PyObject *grow_surface(PyObject *module, PyObject *arguments) {
    txc_surface *self;
    Py_ssize_t tile;
    Py_buffer scratch;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "O&nw*", to_surface, &self, &tile, &scratch))
        return NULL;
    return outcome(grow(self->decoder, self->halvings, &self->picture, 1, (size_t)tile, &scratch));
}

static PyObject *measure_surface(PyObject *module, PyObject *arguments) {
    txc_surface *self;
    view_in_loops view;
    txc_window window;
    int map;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "O&O&i", to_surface, &self, to_view_in_loops, &view, &map))
        return NULL;
    txc_status status = txc_window_in_loops(self, &view.view, view.loops, &window);
    return status ? refuse(status) : shape_of(&self->decoder->table.info, &window, map);
}

static PyObject *decode_surface(PyObject *module, PyObject *arguments) {
    txc_surface *self;
    view_in_loops view;
    held_targets held;
    int top, bottom;
    Py_buffer scratch;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "O&O&O&(ii)w*", to_surface, &self, to_view_in_loops, &view,
                          to_targets, &held, &top, &bottom, &scratch))
        return NULL;
    txc_status status = TXC_BAD_VIEW;
    PyThreadState *thread = PyEval_SaveThread();
    if (top >= 0 && top <= bottom && (uint32_t)bottom <= view.view.height)
        status = txc_decode_in_loops(self, &view.view, view.loops, (txc_range){top, bottom - top},
                                     held.targets, held.count, scratch.buf, (size_t)scratch.len);
    PyEval_RestoreThread(thread);
    release_targets(&held);
    PyBuffer_Release(&scratch);
    return outcome(status);
}

/* ---- Mip chains and blocks ---- */

static PyObject *write_chain(PyObject *module, PyObject *arguments) {
    txc_texture texture = {0};
    txc_chain chain;
    Py_ssize_t size;
    int format, role;
    (void)module;
    if (!PyArg_ParseTuple(arguments, "y#Iiidi", &texture.pixels, &size, &texture.width, &format,
                          &role, &texture.alpha_test, &texture.level_count))
        return NULL;
    texture.height = texture.width ? (uint32_t)((size_t)size / 4 / texture.width) : 0;
    texture.format = (txc_format)format;
    texture.role = (txc_role)role;
    txc_status status = txc_measure_chain(&texture, &chain);
    if (status)
        return refuse(status);
    texture.memory = PyMem_Malloc(texture.memory_size = chain.memory);
    PyObject *out =
        texture.memory ? PyBytes_FromStringAndSize(NULL, (Py_ssize_t)chain.size) : PyErr_NoMemory();
    if (out) {
        texture.out = PyBytes_AsString(out);
        texture.out_size = chain.size;
        PyThreadState *thread = PyEval_SaveThread();
        (void)txc_write_chain(&texture); /* What has been measured cannot fail. */
        PyEval_RestoreThread(thread);
    }
    PyMem_Free(texture.memory);
    return out;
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
     "(decoder, view, ((map, bits, out), ...), tile, scratch)"},
    {"plan_planes", plan_planes, METH_VARARGS,
     "(decoder, halvings) -> tiles down and across, their shape, bytes of scratch"},
    {"grow_planes", grow_planes, METH_VARARGS, "(decoder, halvings, out, tile, scratch)"},
    {"surface_memory", surface_memory, METH_VARARGS, "(decoder, halvings) -> bytes"},
    {"begin_surface", begin_surface, METH_VARARGS,
     "(decoder, halvings, memory) -> surface, bytes of scratch"},
    {"grow_surface", grow_surface, METH_VARARGS, "(surface, tile, scratch)"},
    {"measure_surface", measure_surface, METH_VARARGS,
     "(surface, (seed, *box, loop down, loop across), map) -> shape"},
    {"decode_surface", decode_surface, METH_VARARGS,
     "(surface, view, targets, (top, bottom), scratch)"},
    {"write_chain", write_chain, METH_VARARGS,
     "(RGBA bytes, width, format, role, alpha test, levels) -> bytes"},
    {NULL, NULL, 0, NULL}};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, "_txc", NULL, 0, methods, NULL, NULL, NULL, NULL};

PyMODINIT_FUNC PyInit__txc(void) { return PyModuleDef_Init(&definition); }
