/* A harness for libFuzzer, which tools/fuzz_native.py builds and runs.
 *
 * An input is CHOICES bytes that choose the path, the call, the view and the target, and then a
 * stream. The harness gives it a right checksum, and mostly right lengths too, so that mutations
 * reach the parser. Where TXC_SAMPLES names a file, some of the streams are added to it, each after
 * its size.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "txc.h"

enum { FLAGS, HALVINGS, X, Y, SIDES, MAP, SURFACE, CHOICES };
enum {
    HEAD = 7,         /* bytes of a header with sides of one byte, before the lengths */
    LONGEST = 2048,   /* bytes of an input */
    MEMORY = 1 << 16, /* This limit keeps the cases short. */
    SCRATCH = 1 << 20,
    SURFACE_MEMORY = 1 << 21,
    PIXELS = 1 << 16,
    KIND_FILTERED = 14,
    WITH_SURFACE = 4,
    AS_PIXELS = 15, /* in place of a path: the stream is taken as the pixels of a mip chain */
    DECODED_PER_SAMPLE = 500,
    REFUSED_PER_SAMPLE = 5000
};

static size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

static size_t put_length(uint8_t *out, size_t length) {
    out[0] = (uint8_t)(length | 128);
    out[1] = (uint8_t)(length >> 7);
    return 2;
}

/* Put a header, the sizes of the first part and of the last, and the parts into a container. The
 * first is a material's table, and the last a surface. A stream that has none ignores its size. */
static size_t with_lengths(uint8_t *out, const uint8_t *data, size_t size) {
    int has_table = (data[2] & 15) == KIND_FILTERED, has_surface = data[2] >> 4 == WITH_SURFACE;
    size_t at = HEAD, rest = size - HEAD - 2;
    size_t first = has_table ? smaller(data[HEAD], rest) : 0;
    size_t last = has_surface ? smaller(data[HEAD + 1], rest - first) : 0;
    memcpy(out, data, HEAD);
    out[3] |= 1;
    out[4] = 0;
    out[at++] = (uint8_t)(1 + has_table + has_surface);
    at += has_table ? put_length(out + at, first) : 0;
    at += put_length(out + at, rest - first - last);
    at += has_surface ? put_length(out + at, last) : 0;
    memcpy(out + at, data + HEAD + 2, rest);
    return at + rest;
}

__attribute__((no_sanitize("address", "undefined", "coverage"))) static size_t
with_checksum(uint8_t *bytes, size_t size) {
    unsigned crc = 0xFFFF;
    for (size_t at = 0; at < size; at++) {
        unsigned top = crc >> 8 ^ bytes[at];
        top ^= top >> 4;
        crc = (crc << 8 ^ top << 12 ^ top << 5 ^ top) & 0xFFFF;
    }
    bytes[size] = (uint8_t)(crc >> 8);
    bytes[size + 1] = (uint8_t)crc;
    return size + 2;
}

__attribute__((no_sanitize("coverage"))) static void keep_sample(const uint8_t *bytes, size_t size,
                                                                 int decoded) {
    static unsigned long counts[2];
    if (counts[decoded]++ % (decoded ? DECODED_PER_SAMPLE : REFUSED_PER_SAMPLE))
        return;
    const char *name = getenv("TXC_SAMPLES");
    FILE *file = name ? fopen(name, "ab") : NULL;
    uint32_t length = (uint32_t)size;
    if (file &&
        (!fwrite(&length, sizeof length, 1, file) || !fwrite(bytes, size, 1, file) || fclose(file)))
        abort();
}

static txc_status add_detail(const uint8_t *bytes, size_t size, const txc_info *info,
                             const uint8_t *choices) {
    static uint8_t memory[SCRATCH], pixels[PIXELS];
    int bits = choices[FLAGS] & 4 ? 16 : 8;
    size_t stride = (size_t)(info->channels * bits / 8) + choices[MAP] % 3;
    uint64_t area = (uint64_t)info->width * info->height;
    size_t needed = area < PIXELS / stride ? (size_t)area * stride : PIXELS;
    size_t given = info->memory < SCRATCH ? info->memory : SCRATCH;
    txc_target target = {pixels + PIXELS - needed, needed, 0, bits, 0, stride, 0};
    for (size_t at = PIXELS - needed; at < PIXELS; at++)
        pixels[at] = (uint8_t)(at * choices[X] ^ choices[Y]);
    return txc_add_detail(bytes, size, &target, choices[SIDES], memory + SCRATCH - given, given);
}

static int map_of(const txc_info *info, const uint8_t *choices) {
    return choices[MAP] % (info->map_count + 1) - 1;
}

/* The target for so many pixels of the chosen map. It has no `pixels` if they are too many.
 *
 * Each buffer ends where its array does, so that the sanitizer sees the first byte past it. */
static txc_target target_of(const txc_info *info, const uint8_t *choices, uint64_t area) {
    static uint8_t pixels[PIXELS];
    int map = map_of(info, choices), bits = choices[FLAGS] & 4 ? 16 : 8;
    int channels = map < 0 ? info->channels : info->maps[map].channels;
    int rgba = channels <= 4 && choices[FLAGS] & 8;
    uint64_t size = area * (uint64_t)((rgba ? 4 : channels) * bits / 8);
    txc_target target = {
        size > PIXELS ? NULL : pixels + PIXELS - size, size, map, bits, rgba, 0, 0};
    return target;
}

/* A window anywhere in the endless plane, or in a tile of a few sources or of very many. */
static txc_surface_view surface_view_of(const txc_info *info, const txc_view *halved,
                                        const uint8_t *choices) {
    uint32_t sides[2] = {info->width, info->height}, tiles[2] = {0, 0}, pixels[2];
    uint32_t counts[2] = {1U + (choices[SIDES] >> 2), 1U + (choices[SIDES] & 3)};
    int64_t places[2];
    int size = choices[SURFACE] >> 3 & 7;
    if (txc_measure(info, halved, TXC_ALL_CHANNELS, &pixels[0], &pixels[1]))
        abort();
    for (int k = 0; k < 2; k++) {
        places[k] = (int8_t)choices[X + k] * ((int64_t)1 << 8 * size);
        if (choices[SURFACE] & 4) {
            tiles[k] =
                (uint32_t)smaller((1U << 30) / sides[k], size == 7 ? SIZE_MAX : 1U + (size >> k));
            counts[k] = (uint32_t)smaller(counts[k], (size_t)tiles[k] * pixels[k]);
            places[k] = (int64_t)(tiles[k] * pixels[k] - counts[k]) * choices[X + k] / 255;
        }
    }
    txc_surface_view view = {choices[SURFACE], places[0], places[1], counts[0],
                             counts[1],        tiles[0],  tiles[1]};
    return view;
}

/* Whatever opens must decode. What takes much memory is left out. */
static void use_surface(const txc_decoder *decoder, const txc_info *info, const uint8_t *choices) {
    static uint8_t memory[SURFACE_MEMORY], space[SURFACE_MEMORY], texels[PIXELS];
    const txc_surface *surface;
    int most = choices[HALVINGS] & 128 ? TXC_MOST_HALVINGS : 3;
    txc_view halved = {choices[HALVINGS] % (most + 1), 0, 0, 0, 0};
    size_t size;
    uint32_t width, height;
    if (txc_surface_memory(decoder, halved.halvings, &size))
        abort();
    if (size > SURFACE_MEMORY)
        return;
    if (txc_open_surface(decoder, halved.halvings, memory + SURFACE_MEMORY - size, size, &surface))
        abort();
    size = txc_surface_scratch_size(surface);
    if (size > (size_t)32 << 20)
        abort();
    if (size > SURFACE_MEMORY)
        return;
    uint8_t *scratch = space + SURFACE_MEMORY - size;
    if (choices[SURFACE] == 255) {
        txc_atlas atlas;
        size_t needed =
            txc_describe_atlas(decoder, &atlas) ? 0 : (size_t)2 * atlas.width * atlas.height;
        if (needed && needed <= PIXELS &&
            txc_write_atlas(surface, texels + PIXELS - needed, needed, scratch, size))
            abort();
        return;
    }
    int is_even = choices[SURFACE] >= 240, map = map_of(info, choices);
    txc_surface_view view = surface_view_of(info, &halved, choices);
    if (is_even ? txc_measure(info, &halved, map, &width, &height)
                : txc_measure_surface(surface, &view, map, &width, &height))
        abort();
    txc_target target = target_of(info, choices, (uint64_t)width * height);
    if (target.pixels && (is_even ? txc_decode_even(surface, &target, 1, scratch, size)
                                  : txc_decode_surface(surface, &view, &target, 1, scratch, size)))
        abort();
}

static txc_status decode(const uint8_t *bytes, size_t size, const uint8_t *choices) {
    static uint8_t memory[MEMORY], scratch[SCRATCH];
    txc_info info;
    const txc_decoder *decoder;
    txc_status status = txc_read_info(bytes, size, &info);
    if (status)
        return status;
    if (info.is_detail)
        return add_detail(bytes, size, &info, choices);
    size_t given = info.memory < MEMORY ? info.memory : MEMORY;
    txc_path path =
        choices[FLAGS] >> 4 > TXC_PATH_NEON ? TXC_PATH_BEST : (txc_path)(choices[FLAGS] >> 4);
    status = txc_open(bytes, size, memory + MEMORY - given, given, path, &decoder);
    if (status)
        return status;
    if (choices[SURFACE] & 3 && txc_has_surface(bytes, size)) {
        use_surface(decoder, &info, choices);
        return TXC_OK;
    }

    uint32_t width, height;
    txc_view view = {choices[HALVINGS] % (TXC_MOST_HALVINGS + 1), 0, 0, 0, 0};
    if (txc_measure(&info, &view, TXC_ALL_CHANNELS, &width, &height))
        abort();
    view.x = (uint32_t)((uint64_t)(width - 1) * choices[X] / 255);
    view.y = (uint32_t)((uint64_t)(height - 1) * choices[Y] / 255);
    view.width = 1 + (uint32_t)(choices[SIDES] >> 2) % (width - view.x);
    view.height = 1 + (uint32_t)(choices[SIDES] & 3) % (height - view.y);
    if (txc_measure(&info, &view, map_of(&info, choices), &width, &height))
        abort();
    txc_target target = target_of(&info, choices, (uint64_t)width * height);
    size_t scratch_size = txc_scratch_size(decoder, &view);
    if (!target.pixels || scratch_size > SCRATCH)
        abort();
    if (txc_decode(decoder, &view, &target, 1, scratch + SCRATCH - scratch_size, scratch_size))
        abort(); /* Whatever opens must decode. */
    return TXC_OK;
}

/* Any pixels make a chain. These are the bytes, over and over. */
static void write_chain(const uint8_t *bytes, size_t size, const uint8_t *choices) {
    static uint8_t pixels[PIXELS], out[PIXELS], memory[MEMORY];
    uint32_t width = 1U + choices[X] % 20, height = 1U + choices[Y] % 40;
    uint8_t *own = pixels + PIXELS - (size_t)4 * width * height;
    for (size_t at = 0; own + at < pixels + PIXELS; at++)
        own[at] = bytes[at % size];
    txc_texture texture = {own,
                           width,
                           height,
                           (txc_format)(choices[SIDES] % (TXC_FORMAT_ASTC + 1)),
                           (txc_role)(choices[MAP] % (TXC_ROLE_DATA + 1)),
                           choices[HALVINGS] % 8,
                           choices[FLAGS] & 1,
                           choices[FLAGS] & 2 ? TXC_NO_ALPHA_TEST : choices[SURFACE] / 255.0,
                           NULL,
                           0,
                           NULL,
                           0};
    txc_chain chain;
    if (txc_measure_chain(&texture, &chain) || chain.size > PIXELS || chain.memory > MEMORY)
        abort();
    texture.out = out + PIXELS - (texture.out_size = chain.size);
    texture.memory = memory + MEMORY - (texture.memory_size = chain.memory);
    if (txc_write_chain(&texture))
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static uint8_t stream[LONGEST + 8], moved[LONGEST + 8];
    if (size < CHOICES || size > LONGEST)
        return 0;
    size -= CHOICES;
    if (data[FLAGS] >> 4 == AS_PIXELS && size) {
        write_chain(data + CHOICES, size, data);
        return 0;
    }
    if (data[FLAGS] & 3 && size > HEAD + 1)
        size = with_lengths(stream, data + CHOICES, size);
    else
        memcpy(stream, data + CHOICES, size);
    size = with_checksum(stream, size);
    const uint8_t *bytes = (const uint8_t *)memcpy(moved + sizeof moved - size, stream, size);
    keep_sample(bytes, size, decode(bytes, size, data) == TXC_OK);
    return 0;
}
