/* The levels of a mip chain, as Python's texcodec/gpu/mipmaps.py makes them. */
#ifndef TXC_MIPMAPS_H
#define TXC_MIPMAPS_H

#include "common.h"

/* Linear light finds its sRGB code value in so many steps, each under a quarter of a code. */
#define TXC_LIGHT_STEPS 16383

/* How one channel of a level is bent, so that the largest level's share of it passes the test. */
typedef struct txc_coverage {
    double share;
    uint64_t least_rank; /* that passes */
    float threshold;     /* the mean that becomes the cutoff */
} txc_coverage;

/* What all levels share. */
typedef struct txc_mipmaps {
    int is_colour, is_weighted, is_normal;
    int is_planar; /* The normals hold only x and y. */
    int tested;    /* a bit for each channel */
    int cutoff;    /* the least code value that passes */
    float alpha_test;
    txc_coverage coverages[4];
    float linear[256]; /* what is averaged for a code value of red, green or blue */
    uint8_t srgb[TXC_LIGHT_STEPS + 1];
} txc_mipmaps;

/* The largest level has `pixels`, and each other has four `means` for each of its texels. */
typedef struct txc_mip {
    const uint8_t *pixels;
    float *means;
    int32_t width, height;
} txc_mip;

void txc_begin_mipmaps(const txc_texture *texture, txc_mipmaps *self);

/* Work out a row of a level's means, from the level above it. */
void txc_halve_row(const txc_mipmaps *self, const txc_mip *above, const txc_mip *level, int32_t y);

/* Once a level has all its means, find which of them are to pass the alpha test. */
void txc_cover_level(txc_mipmaps *self, const txc_mip *level);

/* Then this gives the RGBA of `count` texels, from the one of that index on. */
void txc_read_mip(const txc_mipmaps *self, const txc_mip *level, size_t start, int32_t count,
                  uint8_t *rgba);

#endif
