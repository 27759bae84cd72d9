/* Decodes a stream to a Netpbm PAM file. docs/native.md says how to build it.
 *
 *     ./txc2pam IN.txc OUT.pam [HALVINGS [MAP]]
 *
 * MAP is the name of a material's map. Without one, all its maps' channels are written together.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "txc.h"

/* A few bytes can declare a huge image. No buffer here is allowed more than this. */
#define MOST_BYTES ((size_t)1 << 30)

typedef struct image {
    uint32_t width, height;
    int channels, bits; /* 1, 8 or 16. A single bit is decoded as 0 or 255. */
    size_t size;
    unsigned char *pixels;
} image;

/* Each of these functions returns null, or what went wrong. */
static const char *const TOO_LARGE = "it needs more memory than this program allows or can get";

static void *allocate(uint64_t size) {
    return size && size <= MOST_BYTES ? malloc((size_t)size) : NULL;
}

static const char *read_file(const char *path, unsigned char **bytes, size_t *size) {
    FILE *file = fopen(path, "rb");
    const char *error = file ? NULL : strerror(errno);
    for (size_t room = 1 << 16; !error && !feof(file); room *= 2) {
        unsigned char *larger = room <= MOST_BYTES ? (unsigned char *)realloc(*bytes, room) : NULL;
        if (!larger) {
            error = TOO_LARGE;
            break;
        }
        *bytes = larger;
        *size += fread(larger + *size, 1, room - *size, file);
        error = ferror(file) ? strerror(errno) : NULL;
    }
    if (file)
        (void)fclose(file);
    return error;
}

static const char *decode(const unsigned char *bytes, size_t size, const txc_view *view,
                          const char *name, image *out) {
    txc_info info;
    txc_status status = txc_read_info(bytes, size, &info);
    if (status)
        return txc_message(status);
    int map = name ? txc_find_map(&info, name) : TXC_ALL_CHANNELS;
    status = txc_measure(&info, view, map, &out->width, &out->height);
    if (status)
        return txc_message(status);
    out->channels = name ? info.maps[map].channels : info.channels;
    out->bits = name ? info.maps[map].bits : info.bits;
    if ((uint64_t)out->width * out->height > MOST_BYTES)
        return TOO_LARGE;
    uint64_t pixel_bytes =
        (uint64_t)out->width * out->height * (uint64_t)(out->channels * out->bits / 8);
    out->pixels = (unsigned char *)allocate(pixel_bytes);
    out->size = (size_t)pixel_bytes;
    if ((name || !info.is_material) && info.maps[name ? map : 0].type == TXC_BOOL)
        out->bits = 1;

    const txc_decoder *decoder = NULL;
    const char *error = TOO_LARGE;
    void *memory = allocate(info.memory);
    if (memory && out->pixels) {
        status = txc_open(bytes, size, memory, info.memory, TXC_PATH_BEST, &decoder);
        error = status ? txc_message(status) : NULL;
    }
    if (!error) {
        txc_target target = {out->pixels, out->size, map, 0, 0, 0, 0};
        size_t scratch_size = txc_scratch_size(decoder, view);
        void *scratch = allocate(scratch_size);
        status = scratch ? txc_decode(decoder, view, &target, 1, scratch, scratch_size) : TXC_OK;
        error = status ? txc_message(status) : NULL;
        error = scratch ? error : TOO_LARGE;
        free(scratch);
    }
    free(memory);
    return error;
}

static const char *write_pam(const char *path, const image *self) {
    static const char *const types[] = {"GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"};
    for (size_t at = 0; self->bits == 16 && at < self->size; at += 2) { /* PAM is big-endian. */
        uint16_t sample;
        memcpy(&sample, self->pixels + at, sizeof sample);
        self->pixels[at] = (unsigned char)(sample >> 8);
        self->pixels[at + 1] = (unsigned char)sample;
    }
    for (size_t at = 0; self->bits == 1 && at < self->size; at++)
        self->pixels[at] &= 1;
    FILE *file = fopen(path, "wbx"); /* A file that was already there is not ours to remove. */
    int is_new = file != NULL;
    file = file ? file : fopen(path, "wb");
    if (!file)
        return strerror(errno);
    int failed = fprintf(file, "P7\nWIDTH %lu\nHEIGHT %lu\nDEPTH %d\nMAXVAL %ld\n",
                         (unsigned long)self->width, (unsigned long)self->height, self->channels,
                         (1L << self->bits) - 1) < 0;
    if (self->channels <= 4)
        failed |= fprintf(file, "TUPLTYPE %s\n", types[self->channels - 1]) < 0;
    failed |= fputs("ENDHDR\n", file) < 0;
    failed |= fwrite(self->pixels, 1, self->size, file) != self->size;
    failed |= fclose(file) != 0;
    const char *error = failed ? strerror(errno) : NULL;
    if (failed && is_new)
        (void)remove(path);
    return error;
}

int main(int count, char **arguments) {
    char *end = NULL;
    long halvings = count > 3 ? strtol(arguments[3], &end, 10) : 0;
    if (count < 3 || count > 5 || (end && (*end || end == arguments[3])) || halvings < 0 ||
        halvings > TXC_MOST_HALVINGS) {
        (void)fputs("usage: txc2pam IN.txc OUT.pam [HALVINGS [MAP]], with 0 to 30 halvings\n",
                    stderr);
        return 1;
    }
    txc_view view = {(int)halvings, 0, 0, 0, 0};
    image decoded = {0, 0, 0, 0, 0, NULL};
    unsigned char *bytes = NULL;
    size_t size = 0;
    const char *path = arguments[1], *error = read_file(path, &bytes, &size);
    if (!error)
        error = decode(bytes, size, &view, count > 4 ? arguments[4] : NULL, &decoded);
    if (!error) {
        path = arguments[2];
        error = write_pam(path, &decoded);
    }
    if (error)
        (void)fprintf(stderr, "txc2pam: %s: %s\n", path, error);
    free(bytes);
    free(decoded.pixels);
    return error ? 1 : 0;
}
