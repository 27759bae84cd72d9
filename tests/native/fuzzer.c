/* A harness for libFuzzer, which tools/fuzz_native.py builds and runs.
 *
 * An input is CHOICES bytes that choose the path, the view and the target, and then a stream. The
 * harness gives it a right checksum, and mostly right lengths too, so that mutations reach the
 * parser. Where TXC_SAMPLES names a file, some of the streams are added to it, each after its size.
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "txc.h"

enum { FLAGS, HALVINGS, X, Y, SIDES, MAP, CHOICES };
enum {
    HEAD = 7,         /* bytes of a header with sides of one byte, before the lengths */
    LONGEST = 2048,   /* bytes of an input */
    MEMORY = 1 << 16, /* This limit keeps the cases short. */
    SCRATCH = 1 << 20,
    PIXELS = 1 << 16,
    DECODED_PER_SAMPLE = 500,
    REFUSED_PER_SAMPLE = 5000
};

static size_t put_length(uint8_t *out, size_t length) {
    out[0] = (uint8_t)(length | 128);
    out[1] = (uint8_t)(length >> 7);
    return 2;
}

/* Put a header, a first part's size if it is a material's, and the parts into a container. */
static size_t with_lengths(uint8_t *out, const uint8_t *data, size_t size) {
    size_t at = HEAD, rest = size - HEAD - 1, first = data[HEAD] < rest ? data[HEAD] : rest;
    memcpy(out, data, HEAD);
    out[4] = 0;
    if (data[3] & 1) {
        out[at++] = 2;
        at += put_length(out + at, first);
    }
    at += put_length(out + at, data[3] & 1 ? rest - first : rest);
    memcpy(out + at, data + HEAD + 1, rest);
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

/* Each buffer ends where its array does, so that the sanitizer sees the first byte past it. */
static txc_status decode(const uint8_t *bytes, size_t size, const uint8_t *choices) {
    static uint8_t memory[MEMORY], scratch[SCRATCH], pixels[PIXELS];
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

    uint32_t width, height;
    txc_view view = {choices[HALVINGS] % (TXC_MOST_HALVINGS + 1), 0, 0, 0, 0};
    if (txc_measure(&info, &view, TXC_ALL_CHANNELS, &width, &height))
        abort();
    view.x = (uint32_t)((uint64_t)(width - 1) * choices[X] / 255);
    view.y = (uint32_t)((uint64_t)(height - 1) * choices[Y] / 255);
    view.width = 1 + (uint32_t)(choices[SIDES] >> 2) % (width - view.x);
    view.height = 1 + (uint32_t)(choices[SIDES] & 3) % (height - view.y);
    int map = choices[MAP] % (info.map_count + 1) - 1, bits = choices[FLAGS] & 4 ? 16 : 8;
    int channels = map < 0 ? info.channels : info.maps[map].channels;
    int rgba = channels <= 4 && choices[FLAGS] & 8;
    if (txc_measure(&info, &view, map, &width, &height))
        abort();
    size_t needed = (size_t)width * height * (size_t)((rgba ? 4 : channels) * bits / 8);
    size_t scratch_size = txc_scratch_size(decoder, &view);
    if (needed > PIXELS || scratch_size > SCRATCH)
        abort();
    txc_target target = {pixels + PIXELS - needed, needed, map, bits, rgba, 0, 0};
    if (txc_decode(decoder, &view, &target, 1, scratch + SCRATCH - scratch_size, scratch_size))
        abort(); /* Whatever opens must decode. */
    return TXC_OK;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static uint8_t stream[LONGEST + 8], moved[LONGEST + 8];
    if (size < CHOICES || size > LONGEST)
        return 0;
    size -= CHOICES;
    if (data[FLAGS] & 3 && size > HEAD)
        size = with_lengths(stream, data + CHOICES, size);
    else
        memcpy(stream, data + CHOICES, size);
    size = with_checksum(stream, size);
    const uint8_t *bytes = (const uint8_t *)memcpy(moved + sizeof moved - size, stream, size);
    keep_sample(bytes, size, decode(bytes, size, data) == TXC_OK);
    return 0;
}
