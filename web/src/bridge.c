/* The C decoder as calls on numbers, so that session.ts need not know the layout of its structs.
 * An instance of the module works on one stream at a time, whose state is kept here. */
#include "parameters.h"

#define EXPORT(name) __attribute__((export_name(#name))) bridge_##name

static txc_info info;
static txc_view view;
static txc_target targets[TXC_MOST_MAPS];
static const txc_decoder *decoder;
static const txc_surface *surface;
static txc_surface_view surface_view; /* With no width, it is the evenly lit source. */
static txc_atlas atlas;
static txc_texture texture;
static txc_chain chain;
static int has_surface;
static double answers[10];

#define ANSWER(...)                                                                                \
    const double values[sizeof answers / sizeof *answers] = {__VA_ARGS__};                         \
    __builtin_memcpy(answers, values, sizeof answers);                                             \
    return answers

const char *EXPORT(message)(txc_status status) { return txc_message(status); }

txc_status EXPORT(readInfo)(const void *bytes, size_t size) {
    surface = NULL;
    has_surface = txc_has_surface(bytes, size);
    return txc_read_info(bytes, size, &info);
}

const double *EXPORT(streamFields)(void) {
    ANSWER(info.width, info.height, info.channels, info.bits, info.is_material, info.wraps_x,
           info.wraps_y, info.map_count, info.is_detail, has_surface);
}

const double *EXPORT(mapFields)(int index) {
    const txc_map *map = &info.maps[index];
    ANSWER(map->width, map->height, map->channels, map->bits, map->type, map->role, map->span[0],
           map->span[1], map->linear);
}

const char *EXPORT(mapName)(int index) { return info.maps[index].name; }

double EXPORT(memorySize)(void) { return info.memory; }

void EXPORT(setView)(int halvings, uint32_t x, uint32_t y, uint32_t width, uint32_t height) {
    view = (txc_view){.halvings = halvings, .x = x, .y = y, .width = width, .height = height};
}

const double *EXPORT(measure)(int map) {
    uint32_t width = 0, height = 0;
    const txc_status status = surface && surface_view.width
                                  ? txc_measure_surface(surface, &surface_view, map, &width, &height)
                                  : txc_measure(&info, &view, map, &width, &height);
    ANSWER(status, width, height);
}

txc_status EXPORT(open)(const void *bytes, size_t size, int halvings, void *memory) {
    return txc_open_halved(bytes, size, halvings, memory, info.memory, TXC_PATH_BEST, &decoder);
}

const txc_decoder *EXPORT(decoder)(void) { return decoder; }

void EXPORT(setDecoder)(const txc_decoder *given) { decoder = given; }

/* The end of a run of the decoder's memory, in chunks that are all zeros, or that are each not. */
const void *EXPORT(endOfRun)(const uint64_t *at, int of_zeros) {
    enum { CHUNK = 32 };
    for (; (const char *)at < (const char *)decoder + decoder->size; at += CHUNK) {
        uint64_t bits = 0;
        TXC_UNROLL
        for (int k = 0; k < CHUNK; k++)
            bits |= at[k];
        if ((bits == 0) != of_zeros)
            break;
    }
    return at;
}

double EXPORT(scratchSize)(void) {
    return surface ? txc_surface_scratch_size(surface) : txc_scratch_size(decoder, &view);
}

void EXPORT(setTarget)(int slot, void *pixels, size_t size, int map, int bits, int rgba) {
    targets[slot] =
        (txc_target){.pixels = pixels, .size = size, .map = map, .bits = bits, .rgba = rgba};
}

txc_status EXPORT(decode)(int count, void *scratch, size_t size) {
    if (!surface)
        return txc_decode(decoder, &view, targets, count, scratch, size);
    if (!surface_view.width)
        return txc_decode_even(surface, targets, count, scratch, size);
    return txc_decode_surface(surface, &surface_view, targets, count, scratch, size);
}

const double *EXPORT(surfaceSize)(int halvings) {
    size_t size = 0;
    const txc_status status = txc_surface_memory(decoder, halvings, &size);
    ANSWER(status, size);
}

txc_status EXPORT(openSurface)(int halvings, void *memory, size_t size) {
    return txc_open_surface(decoder, halvings, memory, size, &surface);
}

void EXPORT(setSurfaceView)(uint64_t seed, int64_t x, int64_t y, uint32_t width, uint32_t height,
                            uint32_t tiles_x, uint32_t tiles_y) {
    surface_view = (txc_surface_view){seed, x, y, width, height, tiles_x, tiles_y};
}

const double *EXPORT(atlasFields)(void) {
    const txc_status status = txc_describe_atlas(decoder, &atlas);
    ANSWER(status, atlas.width, atlas.height, atlas.is_evened, (uintptr_t)atlas.numbers,
           (uintptr_t)atlas.levelled);
}

txc_status EXPORT(writeAtlas)(void *texels, size_t size, void *scratch, size_t scratch_size) {
    return txc_write_atlas(surface, texels, size, scratch, scratch_size);
}

txc_status EXPORT(addDetail)(const void *bytes, size_t size, int pixel_stride, uint32_t seed,
                             void *memory) {
    targets[0].pixel_stride = (size_t)pixel_stride;
    return txc_add_detail(bytes, size, targets, seed, memory, info.memory);
}

const double *EXPORT(measureChain)(uint32_t width, uint32_t height, txc_format format,
                                   txc_role role, int alpha_is_data, double alpha_test) {
    texture = (txc_texture){NULL, width, height, format, role, 0, alpha_is_data, alpha_test,
                            .out_size = SIZE_MAX, .memory_size = SIZE_MAX};
    const txc_status status = txc_measure_chain(&texture, &chain);
    ANSWER(status, chain.size, chain.memory, chain.level_count);
}

txc_status EXPORT(writeChain)(const void *pixels, void *out, void *memory) {
    texture.pixels = pixels;
    texture.out = out;
    texture.memory = memory;
    return txc_write_chain(&texture);
}

size_t EXPORT(levelSize)(int level) { return chain.levels[level].size; }
