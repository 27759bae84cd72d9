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

static int32_t get(void) {
    int32_t value;
    if (fread(&value, sizeof value, 1, stdin) != 1)
        exit(0);
    return value;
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

static void decode(const txc_decoder *decoder) {
    txc_view view;
    txc_target targets[TXC_MOST_MAPS + 2];
    view.halvings = get();
    view.x = (uint32_t)get();
    view.y = (uint32_t)get();
    view.width = (uint32_t)get();
    view.height = (uint32_t)get();
    size_t scratch_size = txc_scratch_size(decoder, &view) - (size_t)get();
    int count = get();
    for (int k = 0; k < count; k++) {
        targets[k].map = get();
        targets[k].bits = get();
        targets[k].rgba = get();
        targets[k].pixel_stride = (size_t)get();
        targets[k].row_stride = (size_t)get();
        targets[k].size = (size_t)get();
        targets[k].pixels = allocate(targets[k].size);
    }
    void *scratch = allocate(scratch_size);
    put(txc_decode(decoder, &view, targets, count, scratch, scratch_size));
    for (int k = 0; k < count; k++) {
        put_bytes(targets[k].pixels, targets[k].size);
        release(targets[k].pixels);
    }
    release(scratch);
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
        release(bytes);
        for (int calls = get(); calls; calls--)
            decode(decoder);
        release(memory);
    }
}
