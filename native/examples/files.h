/* What the example programs share: reading and opening a stream, and writing a file. */
#ifndef EXAMPLES_FILES_H
#define EXAMPLES_FILES_H

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "txc.h"

/* A few bytes can declare a huge image. No buffer here is allowed more than this. */
#define MOST_BYTES ((size_t)1 << 30)

/* One with no channels holds the bytes of a whole file. Any other is written as a Netpbm PAM. */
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

/* A stream that is open, and the one of its maps that is wanted. */
typedef struct stream {
    unsigned char *bytes;
    void *memory;
    txc_info info;
    const txc_decoder *decoder;
    int map;
} stream;

static const char *message_of(txc_status status) { return status ? txc_message(status) : NULL; }

/* With no `name`, all the maps' channels are wanted together. Call close_stream in any case. */
static const char *open_file(const char *path, const char *name, stream *self) {
    size_t size = 0;
    memset(self, 0, sizeof *self);
    const char *error = read_file(path, &self->bytes, &size);
    error = error ? error : message_of(txc_read_info(self->bytes, size, &self->info));
    if (error)
        return error;
    self->map = name ? txc_find_map(&self->info, name) : TXC_ALL_CHANNELS;
    if (self->map == TXC_NO_MAP)
        return txc_message(TXC_BAD_MAP);
    self->memory = allocate(self->info.memory);
    return self->memory ? message_of(txc_open(self->bytes, size, self->memory, self->info.memory,
                                              TXC_PATH_BEST, &self->decoder))
                        : TOO_LARGE;
}

static void close_stream(stream *self) {
    free(self->bytes);
    free(self->memory);
}

/* Allocate the pixels of an image whose width and height are set, and aim a target at them. */
static inline const char *make_room(const stream *from, image *out, txc_target *target) {
    const txc_map *map = &from->info.maps[from->map < 0 ? 0 : from->map];
    out->channels = from->map < 0 ? from->info.channels : map->channels;
    out->bits = from->map < 0 ? from->info.bits : map->bits;
    if ((uint64_t)out->width * out->height > MOST_BYTES)
        return TOO_LARGE;
    uint64_t size = (uint64_t)out->width * out->height * (uint64_t)(out->channels * out->bits / 8);
    if ((from->map >= 0 || !from->info.is_material) && map->type == TXC_BOOL)
        out->bits = 1;
    memset(target, 0, sizeof *target);
    target->pixels = out->pixels = (unsigned char *)allocate(size);
    target->size = out->size = (size_t)size;
    target->map = from->map;
    return out->pixels ? NULL : TOO_LARGE;
}

/* Whether a word is a whole number from `least` to `most`. */
static inline int read_number(const char *word, long long least, long long most,
                              long long *number) {
    char *end = NULL;
    errno = 0;
    *number = strtoll(word, &end, 10);
    return !errno && end != word && !*end && *number >= least && *number <= most;
}

/* Returns whether it failed. */
static int write_pam_header(FILE *file, const image *self) {
    static const char *const types[] = {"GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA"};
    int failed = fprintf(file, "P7\nWIDTH %lu\nHEIGHT %lu\nDEPTH %d\nMAXVAL %ld\n",
                         (unsigned long)self->width, (unsigned long)self->height, self->channels,
                         (1L << self->bits) - 1) < 0;
    if (self->channels <= 4)
        failed |= fprintf(file, "TUPLTYPE %s\n", types[self->channels - 1]) < 0;
    return failed | (fputs("ENDHDR\n", file) < 0);
}

static const char *write_image(const char *path, const image *self) {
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
    int failed = self->channels && write_pam_header(file, self);
    failed |= fwrite(self->pixels, 1, self->size, file) != self->size;
    failed |= fclose(file) != 0;
    const char *error = failed ? strerror(errno) : NULL;
    if (failed && is_new)
        (void)remove(path);
    return error;
}

/* Write the image unless there is an `error`, which was met in the file `in`. Returns the program's
 * exit status. */
static int finish(const char *program, const char *in, const char *out, const char *error,
                  image *decoded) {
    const char *path = error ? in : out;
    error = error ? error : write_image(out, decoded);
    if (error)
        (void)fprintf(stderr, "%s: %s: %s\n", program, path, error);
    free(decoded->pixels);
    return error ? 1 : 0;
}

#endif
