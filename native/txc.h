/* The texcodec decoder: textures, materials and detail layers of formats 3 and 4, and endless
 * surfaces. See docs/native.md.
 *
 * It allocates nothing, does no I/O and has no global state. A decode takes three steps:
 *
 *     txc_read_info(bytes, size, &info);                 the sizes, the maps and info.memory
 *     txc_open(bytes, size, memory, info.memory, TXC_PATH_BEST, &decoder);
 *     txc_decode(decoder, &view, &target, 1, scratch, txc_scratch_size(decoder, &view));
 *
 * An open decoder never changes, so threads may share it, each with a scratch buffer of its own.
 * There is nothing to close: free the memory. No buffer needs to be aligned or cleared.
 */
#ifndef TXC_H
#define TXC_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define TXC_VERSION "0.4.0"

#define TXC_MOST_MAPS 32
#define TXC_LONGEST_NAME 200 /* bytes */
#define TXC_MOST_HALVINGS 30

typedef enum txc_status {
    TXC_OK = 0,
    TXC_NOT_A_STREAM = 1,  /* The bytes are not texcodec's. */
    TXC_NEWER_FORMAT = 2,  /* The stream needs a later release. */
    TXC_OTHER_MODEL = 3,   /* Only the Python package decodes this stream. */
    TXC_DAMAGED = 4,       /* The stream is cut short or altered. */
    TXC_TOO_LARGE = 5,     /* A side is over the call's limit, or its memory past a size_t. */
    TXC_SMALL_BUFFER = 6,  /* The memory, the scratch buffer or a target is too small. */
    TXC_BAD_VIEW = 7,      /* Too many halvings, or a window that is empty or leaves the image. */
    TXC_BAD_MAP = 8,       /* The stream has no such map. */
    TXC_BAD_ARGUMENT = 9,  /* A null pointer, or another value that makes no sense. */
    TXC_MISSING_PATH = 10, /* This build or this processor lacks the path that was asked for. */
    TXC_WRONG_CALL = 11,   /* A detail layer went to txc_open, or another stream to its calls. */
    TXC_NO_SURFACE = 12    /* The stream holds no endless surface. */
} txc_status;

/* One line of English for a status, with the way out if there is one. Never null. */
const char *txc_message(txc_status status);

/* ---- What a stream holds ---- */

typedef enum txc_role {
    TXC_ROLE_COLOUR = 0,
    TXC_ROLE_NORMAL = 1,
    TXC_ROLE_HEIGHT = 2,
    TXC_ROLE_ROUGHNESS = 3,
    TXC_ROLE_GLOSS = 4,
    TXC_ROLE_OCCLUSION = 5,
    TXC_ROLE_METALNESS = 6,
    TXC_ROLE_SPECULAR = 7,
    TXC_ROLE_OPACITY = 8,
    TXC_ROLE_EMISSION = 9,
    TXC_ROLE_PACKED = 10,
    TXC_ROLE_DATA = 11
} txc_role;

/* The type of the source's samples. The decoder gives code values of 8 or 16 bits: 0 or 255 for
 * TXC_BOOL, and 16 bits for the floats. */
typedef enum txc_type {
    TXC_BOOL = 0,
    TXC_UINT8 = 1,
    TXC_UINT16 = 2,
    TXC_FLOAT16 = 3,
    TXC_FLOAT32 = 4,
    TXC_FLOAT64 = 5
} txc_type;

/* One image of a material. A texture has a single map, with an empty name and the role colour. */
typedef struct txc_map {
    /* A float sample is span[0] + (span[1] - span[0]) * code / 65535. By default 0 and 1. */
    double span[2];
    uint32_t width, height; /* A map may be smaller than its material. */
    int channels;           /* 1 to 4; up to 16 for a texture */
    int bits;               /* of a code value: 8 or 16 */
    txc_type type;
    txc_role role;
    int linear; /* It came as EXR, so a colour or an emission is linear light, and not sRGB. */
    /* UTF-8 with a final zero. It holds no control character, slash or leading dot. */
    char name[TXC_LONGEST_NAME + 1];
} txc_map;

typedef struct txc_info {
    size_t memory;          /* Bytes that txc_open needs. Refuse a stream that asks too much. */
    uint32_t width, height; /* of the texture, or of a material's largest map */
    int channels;           /* of TXC_ALL_CHANNELS */
    int stored_channels;    /* of TXC_STORED_CHANNELS */
    int bits;               /* of those two: 8 or 16 */
    int is_material;
    int is_detail;        /* It is a detail layer, for txc_add_detail. */
    int wraps_x, wraps_y; /* Whether it tiles from side to side, and from top to bottom. */
    int map_count;
    txc_map maps[TXC_MOST_MAPS];
} txc_info;

/* Check the container and its checksum, and describe the stream. This decodes nothing, so
 * txc_open may still find damage. */
txc_status txc_read_info(const void *bytes, size_t size, txc_info *info);

/* The index of the map of this name, or TXC_NO_MAP. */
int txc_find_map(const txc_info *info, const char *name);

/* Where a map's index is wanted, the first two of these may stand for it. For a texture both
 * have the channels of map 0. */
enum {
    /* Every map's channels side by side, at the size of the largest: what Python's `decode` gives
     * for a material. A grey map that is given back as colour counts once. */
    TXC_ALL_CHANNELS = -1,
    /* Likewise, without the channels that are constant or copies of others, and with TXC_BOOL
     * not yet rounded to 0 or 255. */
    TXC_STORED_CHANNELS = -2,
    TXC_NO_MAP = -3
};

/* ---- Opening ---- */

/* The instructions to decode with. All paths give the same pixels. */
typedef enum txc_path {
    TXC_PATH_BEST = 0, /* the fastest that this build and this processor have */
    TXC_PATH_PLAIN = 1,
    TXC_PATH_SSE4 = 2,
    TXC_PATH_AVX2 = 3,
    TXC_PATH_AVX512 = 4,
    TXC_PATH_NEON = 5,
    TXC_PATH_WASM = 6 /* in a build with -msimd128 */
} txc_path;

typedef struct txc_decoder txc_decoder;

/* Parse a stream into `memory`, which has at least txc_info.memory bytes and must stay in place
 * while the decoder is used. `bytes` are not needed afterwards. The time taken is bounded in
 * proportion to that memory. On failure *decoder is null. */
txc_status txc_open(const void *bytes, size_t size, void *memory, size_t memory_size, txc_path path,
                    const txc_decoder **decoder);

/* The same, but it parses only as far as views of so many halvings or more need, which is sooner
 * done. Finer views, and a surface that needs a finer picture, get TXC_BAD_VIEW. */
txc_status txc_open_halved(const void *bytes, size_t size, int halvings, void *memory,
                           size_t memory_size, txc_path path, const txc_decoder **decoder);

/* The path that a decoder uses. Never TXC_PATH_BEST. */
txc_path txc_path_of(const txc_decoder *decoder);

/* ---- Decoding ---- */

/* What to decode. All zeros, or a null pointer, is the whole image at full size. */
typedef struct txc_view {
    /* Each halving takes a quarter of the time. A side becomes side / 2^halvings to the nearest
     * pixel, with halves rounded up, and at least 1. For mip levels, see txc_write_chain. */
    int halvings;
    /* A window, in pixels of the largest map after the halvings. All zeros is the whole. */
    uint32_t x, y, width, height;
} txc_view;

/* The size in pixels that a view gives of a map. A smaller map keeps its proportion. */
txc_status txc_measure(const txc_info *info, const txc_view *view, int map, uint32_t *width,
                       uint32_t *height);

/* Where one map goes: rows from the top, and the channels of a pixel side by side. 16-bit samples
 * are in the machine's byte order. Any field after `map` may be left zero. */
typedef struct txc_target {
    void *pixels; /* the view's top left pixel */
    size_t size;  /* bytes that may be written from there on */
    int map;
    int bits; /* 8 or 16, to convert; 0 for the map's own */
    /* If not 0, write four channels for a map of up to four: grey goes to red, green and blue,
     * the last of two or four channels is alpha, and without one the pixels are opaque. */
    int rgba;
    /* Bytes from one pixel, and from one row, to the next; 0 for no gaps. Gaps are not written. */
    size_t pixel_stride, row_stride;
} txc_target;

/* Bytes of scratch that a view needs: a few megabytes at most. 0 if the view is not valid. */
size_t txc_scratch_size(const txc_decoder *decoder, const txc_view *view);

/* Decode a view into each of `count` targets. A material's maps are grown together, so all of
 * them in one call take little longer than one. On failure nothing is written. */
txc_status txc_decode(const txc_decoder *decoder, const txc_view *view, const txc_target *targets,
                      int count, void *scratch, size_t scratch_size);

/* The same work in pieces, for threads and for progress: call txc_decode_tile once for each tile
 * from 0 to txc_tile_count - 1, in any order or at once, with the same view and targets. Tiles
 * write different pixels. The count is 0 if the view is not valid. */
size_t txc_tile_count(const txc_decoder *decoder, const txc_view *view);
txc_status txc_decode_tile(const txc_decoder *decoder, const txc_view *view, size_t tile,
                           const txc_target *targets, int count, void *scratch,
                           size_t scratch_size);

/* ---- Endless surfaces ---- */

/* A surface is an endless plane that never repeats, made of patches of the texture. It is opened
 * once for each halving, and then gives any window, for any seed:
 *
 *     txc_surface_memory(decoder, 0, &size);
 *     txc_open_surface(decoder, 0, memory, size, &surface);
 *     txc_decode_surface(surface, &view, &target, 1, scratch, txc_surface_scratch_size(surface));
 *
 * Windows agree where they overlap. So threads may share a surface, each with a window and a
 * scratch buffer of its own. */
typedef struct txc_surface txc_surface;

/* Whether the bytes are a whole stream that holds a surface. */
int txc_has_surface(const void *bytes, size_t size);

/* Bytes that txc_open_surface needs: about two for each pixel and stored channel of the halving. */
txc_status txc_surface_memory(const txc_decoder *decoder, int halvings, size_t *size);

/* Decode the texture into `memory`. That and the decoder must stay in place while the surface is
 * used. On failure *surface is null. */
txc_status txc_open_surface(const txc_decoder *decoder, int halvings, void *memory,
                            size_t memory_size, const txc_surface **surface);

typedef struct txc_surface_view {
    uint64_t seed;
    /* A window, in pixels of the largest map after the halvings. No side is over 2^30. */
    int64_t x, y;
    uint32_t width, height;
    /* If not 0, the window lies in a new texture that tiles. That is so many times as wide and as
     * high as the halving, up to 2^30 pixels before it. A window of all zeros is then the whole. */
    uint32_t tiles_x, tiles_y;
} txc_surface_view;

/* As txc_measure. */
txc_status txc_measure_surface(const txc_surface *surface, const txc_surface_view *view, int map,
                               uint32_t *width, uint32_t *height);

/* Bytes of scratch that each of the calls below needs: a few megabytes, and at most 32. */
size_t txc_surface_scratch_size(const txc_surface *surface);

/* As txc_decode. Each call works out the cuts between patches that it meets, so a few large windows
 * take less time than many small ones. */
txc_status txc_decode_surface(const txc_surface *surface, const txc_surface_view *view,
                              const txc_target *targets, int count, void *scratch,
                              size_t scratch_size);

/* A shader draws the same surface from the texture's maps and an *atlas*, a small texture of all
 * the patches' places and all the cuts between them. See docs/endless.md. */
typedef struct txc_atlas {
    uint32_t width, height; /* in texels of two bytes: RG8 */
    int32_t numbers[8][4];  /* the shader's uniform ivec4[8] */
    /* If not 0, the surface has the source's uneven lighting taken out. The shader's maps must then
     * come from txc_decode_even, and otherwise they may come from txc_decode. */
    int is_evened;
    /* By map, a bit for each channel of it as RGBA, from red at 1: whether it is levelled. */
    uint8_t levelled[TXC_MOST_MAPS];
} txc_atlas;

/* TXC_TOO_LARGE if a side of the source is over 32768. */
txc_status txc_describe_atlas(const txc_decoder *decoder, txc_atlas *atlas);

/* Write its 2 * width * height bytes. They are the same at every halving and for every seed. */
txc_status txc_write_atlas(const txc_surface *surface, void *texels, size_t size, void *scratch,
                           size_t scratch_size);

/* The number that the shader takes for a seed. */
uint32_t txc_seed_key(uint64_t seed);

/* The whole halving as the surface uses it, in the size that txc_measure gives. */
txc_status txc_decode_even(const txc_surface *surface, const txc_target *targets, int count,
                           void *scratch, size_t scratch_size);

/* ---- Mip chains and blocks ---- */

/* Decoded pixels become a texture that a GPU takes as it is. See docs/engines.md.
 *
 *     txc_measure_chain(&texture, &chain);       then give it chain.size and chain.memory bytes
 *     txc_write_chain(&texture);
 */
typedef enum txc_format {
    TXC_FORMAT_RGBA = 0, /* 8 bits a channel, with no blocks */
    TXC_FORMAT_BC7 = 1,
    TXC_FORMAT_BC5 = 2, /* red and green */
    TXC_FORMAT_BC4 = 3, /* red */
    TXC_FORMAT_ASTC = 4 /* blocks of 4x4 */
} txc_format;

#define TXC_MOST_MIP_LEVELS 16 /* So no side is over 32768. */
#define TXC_NO_ALPHA_TEST (-1.0)

/* Any field from `format` to `alpha_test` may be left zero. */
typedef struct txc_texture {
    const void *pixels; /* 8-bit RGBA with no gaps: a target's, with `bits` of 8 and `rgba` */
    uint32_t width, height;
    txc_format format;
    /* Colour and emission are sRGB, and are averaged as light, weighted by their alpha. Normals
     * get unit length. All else is averaged as it is. */
    txc_role role;
    int level_count;   /* at most so many; 0 for all, down to 1x1 */
    int alpha_is_data; /* A colour's alpha is no opacity: it weighs nothing, and has no test. */
    /* The least alpha that passes, up to 1, for a colour's alpha or an opacity map. Each level then
     * keeps the share that passes, in its blocks too. 0 is 0.5 if the alpha is mostly near its two
     * ends, and else no test. */
    double alpha_test;
    void *out; /* the levels, from the largest on, with no gaps */
    size_t out_size;
    void *memory; /* which all threads share */
    size_t memory_size;
} txc_texture;

typedef struct txc_level {
    uint32_t width, height; /* Each side halves, rounded down, and is at least 1. */
    size_t offset, size;    /* in `out` */
} txc_level;

typedef struct txc_chain {
    size_t size;   /* of `out` */
    size_t memory; /* about five bytes for each pixel */
    int level_count;
    int step_count; /* for txc_write_chain_tile */
    txc_level levels[TXC_MOST_MIP_LEVELS];
} txc_chain;

/* BC5 for normals, BC4 for one channel that is no colour, and else BC7. */
txc_format txc_bc_format(const txc_map *map);

/* Turn `count` RGBA pixels of a map from 16 bits into 8, in place. A float map needs this, where a
 * target of 8 bits would keep its span, and leave linear light without sRGB's curve. */
txc_status txc_narrow(const txc_map *map, void *pixels, size_t count);

/* This reads none of the texture's three buffers, which may still be null. */
txc_status txc_measure_chain(const txc_texture *texture, txc_chain *chain);

/* On failure nothing is written. */
txc_status txc_write_chain(const txc_texture *texture);

/* The same work in pieces, for threads. Take the steps from 0 to step_count - 1 in their order.
 * Within a step, take its tiles in any order or at once. The count is 0 for what is not valid. */
size_t txc_chain_tile_count(const txc_texture *texture, int step);
txc_status txc_write_chain_tile(const txc_texture *texture, int step, size_t tile);

/* ---- Detail layers ---- */

/* Add a detail layer, in place, to the pixels that a host codec has decoded. They are the whole
 * picture, with the layer's size and channels, and have 8 bits unless `bits` is 16. `map` and
 * `rgba` are 0: step over an alpha with `pixel_stride`. Another `seed` gives other grain. `memory`
 * has at least txc_info.memory bytes, about ten for each pixel in colour. On failure nothing is
 * written. */
txc_status txc_add_detail(const void *bytes, size_t size, const txc_target *pixels, uint32_t seed,
                          void *memory, size_t memory_size);

/* The first half of that work, for threads: it reads the pixels. Then decode, with no halvings,
 * into those pixels or a copy of them. Pixels that the layer leaves alone are not written. */
txc_status txc_open_detail(const void *bytes, size_t size, const txc_target *pixels, uint32_t seed,
                           void *memory, size_t memory_size, txc_path path,
                           const txc_decoder **decoder);

#ifdef __cplusplus
}
#endif

#endif
