/* Runs the decoder for the tests: driver PATH < requests > replies. driving.py has the other end.
 *
 * Every buffer has exactly the size that the decoder asks for, an odd address and dirty contents,
 * so that a sanitizer or a wrong pixel shows any read that should not be.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "txc.h"

#define DIRT 0xA5
#define MOST_MEMORY ((size_t)1 << 28)

enum { DECODE, WINDOW, EVEN, ATLAS, HAS_SURFACE, NULLS };

static int32_t get(void) {
    int32_t value;
    if (fread(&value, sizeof value, 1, stdin) != 1)
        exit(0);
    return value;
}

static uint64_t get_wide(void) {
    uint64_t low = (uint32_t)get();
    return low | (uint64_t)(uint32_t)get() << 32;
}

static void put_bytes(const void *bytes, size_t size) {
    if (fwrite(bytes, 1, size, stdout) != size)
        abort();
}

static void put(int32_t value) { put_bytes(&value, sizeof value); }

static unsigned char *allocate(size_t size) {
    unsigned char *bytes = (unsigned char *)malloc(size + 1);
    if (!bytes)
        abort();
    memset(bytes, DIRT, size + 1);
    return bytes + 1;
}

static void release(void *bytes) { free((unsigned char *)bytes - 1); }

/* One call, and the buffers that go back with its status. */
typedef struct request {
    int kind, halvings;
    txc_surface_view view;
    size_t memory_short, scratch_short;
    int count, buffer_count;
    txc_target targets[TXC_MOST_MAPS + 3];
} request;

static void read_request(request *self) {
    self->kind = get();
    self->halvings = get();
    self->view.seed = get_wide();
    self->view.x = (int64_t)get_wide();
    self->view.y = (int64_t)get_wide();
    self->view.width = (uint32_t)get();
    self->view.height = (uint32_t)get();
    self->view.tiles_x = (uint32_t)get();
    self->view.tiles_y = (uint32_t)get();
    self->memory_short = (size_t)get();
    self->scratch_short = (size_t)get();
    self->buffer_count = self->count = get();
    if (self->count < 0 || self->count > TXC_MOST_MAPS + 2)
        abort();
    for (int k = 0; k < self->count; k++) {
        txc_target *target = &self->targets[k];
        target->map = get();
        target->bits = get();
        target->rgba = get();
        target->pixel_stride = (size_t)get();
        target->row_stride = (size_t)get();
        target->size = (size_t)get();
        target->pixels = allocate(target->size);
    }
}

/* Give a copy of these bytes back, after the targets. */
static void add_buffer(request *self, const void *bytes, size_t size) {
    txc_target *buffer = &self->targets[self->buffer_count++];
    buffer->size = size;
    buffer->pixels = memcpy(allocate(size), bytes, size);
}

static txc_status decode(const txc_decoder *decoder, const request *self) {
    const txc_surface_view *own = &self->view;
    txc_view view = {self->halvings, (uint32_t)own->x, (uint32_t)own->y, own->width, own->height};
    size_t size = txc_scratch_size(decoder, &view) - self->scratch_short;
    void *scratch = allocate(size);
    txc_status status = txc_decode(decoder, &view, self->targets, self->count, scratch, size);
    release(scratch);
    return status;
}

/* A window that is written also gives each target's height and width. */
static txc_status decode_window(const txc_surface *surface, request *self, void *scratch,
                                size_t size) {
    uint32_t shapes[TXC_MOST_MAPS + 2][2];
    txc_status status =
        txc_decode_surface(surface, &self->view, self->targets, self->count, scratch, size);
    for (int k = 0; k < self->count; k++) {
        txc_status own = txc_measure_surface(surface, &self->view, self->targets[k].map,
                                             &shapes[k][1], &shapes[k][0]);
        if (status == TXC_BAD_VIEW ? own != status : !status && own)
            abort();
    }
    if (!status)
        add_buffer(self, shapes, sizeof shapes[0] * (size_t)self->count);
    return status;
}

/* The texels go to the target, if there is one. The description follows. */
static txc_status write_atlas(const txc_decoder *decoder, const txc_surface *surface, request *self,
                              void *scratch, size_t size) {
    txc_atlas atlas;
    txc_status status = txc_describe_atlas(decoder, &atlas);
    if (!status && self->count)
        status =
            txc_write_atlas(surface, self->targets[0].pixels, self->targets[0].size, scratch, size);
    if (!status)
        add_buffer(self, &atlas, sizeof atlas);
    return status;
}

/* The status of each call, with each of its pointers null in turn. */
static txc_status pass_nulls(const txc_decoder *decoder, const txc_surface *surface, request *self,
                             void *scratch, size_t size) {
    const txc_surface_view *view = &self->view;
    const txc_target *target = self->targets;
    const txc_surface *other = surface;
    txc_atlas atlas;
    uint32_t side;
    size_t needed;
    txc_status statuses[] = {txc_surface_memory(NULL, 0, &needed),
                             txc_surface_memory(decoder, 0, NULL),
                             txc_open_surface(NULL, 0, scratch, size, &other),
                             txc_open_surface(decoder, 0, NULL, MOST_MEMORY, &other),
                             txc_open_surface(decoder, 0, scratch, size, NULL),
                             txc_measure_surface(NULL, view, 0, &side, &side),
                             txc_measure_surface(surface, NULL, 0, &side, &side),
                             txc_measure_surface(surface, view, 0, NULL, &side),
                             txc_measure_surface(surface, view, 0, &side, NULL),
                             txc_decode_surface(NULL, view, target, 1, scratch, size),
                             txc_decode_surface(surface, NULL, target, 1, scratch, size),
                             txc_decode_surface(surface, view, NULL, 1, scratch, size),
                             txc_decode_surface(surface, view, target, 1, NULL, size),
                             txc_decode_even(NULL, target, 1, scratch, size),
                             txc_decode_even(surface, NULL, 1, scratch, size),
                             txc_decode_even(surface, target, 1, NULL, size),
                             txc_describe_atlas(NULL, &atlas),
                             txc_describe_atlas(decoder, NULL),
                             txc_write_atlas(NULL, target->pixels, MOST_MEMORY, scratch, size),
                             txc_write_atlas(surface, NULL, MOST_MEMORY, scratch, size),
                             txc_write_atlas(surface, target->pixels, MOST_MEMORY, NULL, size)};
    if (other || txc_surface_scratch_size(NULL) || txc_has_surface(NULL, 99))
        abort();
    add_buffer(self, statuses, sizeof statuses);
    return TXC_OK;
}

static txc_status use_surface(const txc_decoder *decoder, request *self) {
    const txc_surface *surface;
    size_t memory_size = 0;
    txc_status asked = txc_surface_memory(decoder, self->halvings, &memory_size);
    memory_size = (memory_size < MOST_MEMORY ? memory_size : 0) - self->memory_short;
    void *memory = allocate(memory_size);
    txc_status status = txc_open_surface(decoder, self->halvings, memory, memory_size, &surface);
    if ((asked && asked != status) || !status != (surface != NULL))
        abort();
    if (!status) {
        size_t size = txc_surface_scratch_size(surface) - self->scratch_short;
        void *scratch = allocate(size);
        if (self->kind == WINDOW)
            status = decode_window(surface, self, scratch, size);
        else if (self->kind == EVEN)
            status = txc_decode_even(surface, self->targets, self->count, scratch, size);
        else if (self->kind == ATLAS)
            status = write_atlas(decoder, surface, self, scratch, size);
        else
            status = pass_nulls(decoder, surface, self, scratch, size);
        release(scratch);
    }
    release(memory);
    return status;
}

/* The stream that is open, for opening it again. */
static unsigned char *stream;
static size_t stream_size;

/* A halving is decoded from no more of the stream than it needs, which refuses a finer one. */
static txc_status decode_halved(const txc_decoder *whole, request *self) {
    const txc_decoder *decoder;
    txc_info info;
    if (!whole || !self->halvings || txc_read_info(stream, stream_size, &info))
        return decode(whole, self);
    void *memory = allocate(info.memory);
    txc_view finer = {self->halvings - 1, 0, 0, 0, 0};
    size_t size;
    txc_status status = txc_open_halved(stream, stream_size, self->halvings, memory, info.memory,
                                        txc_path_of(whole), &decoder);
    if (!status &&
        (txc_tile_count(decoder, &finer) || !txc_surface_memory(decoder, finer.halvings, &size)))
        abort();
    status = status ? status : decode(decoder, self);
    release(memory);
    return status;
}

static void answer(const txc_decoder *decoder, int has_surface) {
    static request self;
    read_request(&self);
    if (self.kind == HAS_SURFACE)
        put(has_surface);
    else
        put((int32_t)(self.kind == DECODE ? decode_halved(decoder, &self)
                                          : use_surface(decoder, &self)));
    put(self.buffer_count);
    for (int k = 0; k < self.buffer_count; k++) {
        put((int32_t)self.targets[k].size);
        put_bytes(self.targets[k].pixels, self.targets[k].size);
        release(self.targets[k].pixels);
    }
}

int main(int count, char **arguments) {
    txc_path path = count > 1 ? (txc_path)strtol(arguments[1], NULL, 10) : TXC_PATH_BEST;
    for (;;) {
        size_t size = (size_t)get();
        unsigned char *bytes = allocate(size);
        if (fread(bytes, 1, size, stdin) != size)
            abort();
        txc_info info;
        const txc_decoder *decoder = NULL;
        size_t memory_size = txc_read_info(bytes, size, &info) ? 0 : info.memory;
        memory_size = (memory_size < MOST_MEMORY ? memory_size : 0) - (size_t)get();
        void *memory = allocate(memory_size);
        put(txc_open(bytes, size, memory, memory_size, path, &decoder));
        int has_surface = txc_has_surface(bytes, size);
        stream = memcpy(allocate(size), bytes, stream_size = size);
        release(bytes);
        for (int calls = get(); calls; calls--)
            answer(decoder, has_surface);
        release(stream);
        release(memory);
    }
}
