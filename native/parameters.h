/* What a parsed stream holds. Parsing fills these, and decoding only reads them. */
#ifndef TXC_PARAMETERS_H
#define TXC_PARAMETERS_H

#include "common.h"

enum {
    TXC_MOST_FIELDS = 16, /* channels that are stored */
    TXC_MOST_GROUPS = 4,  /* of planes. Each has its own amount and its own step map. */
    TXC_MOST_PLANES = TXC_MOST_FIELDS + TXC_MOST_GROUPS, /* with the amounts */
    TXC_LAST_STEP = 239,                                 /* the largest index of a quantiser step */
    TXC_MOST_LEVELS = 30,
    TXC_MOST_OCTAVES = 6, /* that have filters */
    TXC_NARROW = 8,       /* feature planes */
    TXC_WIDE = 12,
    TXC_NOISES = 3,
    TXC_BLOCKS = 2,
    TXC_MOST_INPUTS = 2 * TXC_MOST_FIELDS + TXC_NOISES + 1,
    TXC_MOST_SPLITS = 5,
    TXC_MOST_PALETTES = 16,
    TXC_MOST_COLOURS = 32,
    TXC_MOST_PATTERNS = 3,
    TXC_MOST_CELLS = 16,
    TXC_MOST_SITES = 4, /* a surface's cells in one period of an axis */
    TXC_MOST_PATCHES = 1024,
    TXC_FEATURES = 3,
    TXC_BLOCK_BITS = 4, /* of the side of a detail layer's blocks */
    TXC_MIDDLE = 32768  /* A 16-bit code value is held less this, so that it is signed. */
};

/* Each octave has half the sides of the one before, rounded up. */
TXC_INLINE int32_t txc_octave_side(int32_t side, int octave) { return ((side - 1) >> octave) + 1; }

/* The halvings that lead to a single pixel. */
TXC_INLINE int txc_level_count(int32_t height, int32_t width) {
    int levels = 0;
    while ((txc_max(height, width) - 1) >> levels)
        levels++;
    return levels;
}

/* A step or a gain from its index: about 2^(index / 16), and at least 1. */
TXC_INLINE int32_t txc_magnitude(int index) { return ((16 + index % 16) << (index / 16)) >> 4; }

/* Planes as their means and their wavelet bands. */
typedef struct txc_pyramid {
    int32_t height, width;
    int levels, planes;
    int finest;                  /* The bands of finer octaves are left unread. */
    int depths[TXC_MOST_PLANES]; /* How many levels have bands, from the coarsest. */
    int16_t means[TXC_MOST_PLANES];
    int16_t *bands[TXC_MOST_LEVELS]; /* by octave; see txc_band */
} txc_pyramid;

/* A band has room for its packets, which together are longer by one for each at most. */
TXC_INLINE ptrdiff_t txc_band_side(int32_t side, int octave) {
    return (ptrdiff_t)txc_octave_side(side, octave + 1) + TXC_MOST_SPLITS + 1;
}

TXC_INLINE int txc_has_bands(const txc_pyramid *pyramid, int octave, int plane) {
    return pyramid->depths[plane] >= pyramid->levels - octave;
}

/* How many of the planes before this one have bands in an octave. */
TXC_INLINE int txc_banded_before(const txc_pyramid *pyramid, int octave, int plane) {
    int count = 0;
    for (int other = 0; other < plane; other++)
        count += txc_has_bands(pyramid, octave, other);
    return count;
}

/* What an octave adds to the next coarser. The orientations are high across, down and both ways.
 * Rows are txc_band_side(width, octave) apart. */
TXC_INLINE int16_t *txc_band(const txc_pyramid *pyramid, int octave, int plane, int orientation) {
    ptrdiff_t size = txc_band_side(pyramid->height, octave) * txc_band_side(pyramid->width, octave);
    return pyramid->bands[octave] +
           size * (3 * txc_banded_before(pyramid, octave, plane) + orientation);
}

/* By how much the quantiser steps of a group's planes grow, in square blocks of the source. */
typedef struct txc_step_map {
    int block_bits; /* 0 if there is no map */
    int32_t rows, columns;
    int16_t *coarseness;
    uint8_t strengths[TXC_MOST_OCTAVES]; /* what a coarseness of 1 adds to a step's index */
} txc_step_map;

/* A pattern's cell at one octave. Each plane repeats its first column and its first row. */
typedef struct txc_cell {
    int height_bits, width_bits;
    int16_t *values; /* (planes, height + 1, width + 1) */
} txc_cell;

/* A cell that repeats along a lattice. */
typedef struct txc_pattern {
    /* How far the cell's row and column advance, in 2^-32 of its side, for half a pixel down and
     * across the source. */
    uint32_t phases[2][2];
    int first, octaves; /* It is added to the octaves from `first` to before `octaves`. */
    txc_pyramid cell;
    txc_cell cells[TXC_MOST_CELLS];
} txc_pattern;

/* A 3x3 filter on each feature plane, and then a mix of them into values and gates. */
typedef struct txc_block {
    int16_t spread[TXC_WIDE][3][4];     /* each row as left, centre, 0 and right */
    int16_t mix[TXC_WIDE][2][TXC_WIDE]; /* by plane, the value's row and the gate's */
    int32_t starts[TXC_WIDE][2];        /* of those sums: the bias, and the half that rounds */
} txc_block;

/* The filters of one octave. A matrix has zeros up to an even count of columns, and has no column
 * for a band that this octave lacks. */
typedef struct txc_octave {
    int inputs; /* the columns of `enter` */
    int16_t enter[TXC_WIDE * TXC_MOST_INPUTS];
    int16_t carry[TXC_WIDE * TXC_WIDE];
    txc_block blocks[TXC_BLOCKS];
    int16_t leave[TXC_MOST_FIELDS * TXC_WIDE];
    int16_t band_gains[TXC_MOST_FIELDS];
    int16_t detail_gains[TXC_MOST_FIELDS];
} txc_octave;

/* A field is offset + (mixing . planes >> shift), or completes the two before it to a normal. */
typedef struct txc_field {
    int unit_z, shift;
    int32_t offset;
    int16_t mixing[TXC_MOST_FIELDS];
} txc_field;

/* The only values that some neighbouring fields take at the source's size. */
typedef struct txc_palette {
    int first, channels, count;
    int16_t colours[TXC_MOST_COLOURS][4];
} txc_palette;

/* A whole texture, or the fields of a material. */
typedef struct txc_filters {
    int wraps[2];                    /* down and across */
    int planes;                      /* without the amounts, which are the layout's last */
    uint8_t groups[TXC_MOST_FIELDS]; /* of each plane */
    txc_step_map step_maps[TXC_MOST_GROUPS];
    int field_count, palette_count;
    txc_field fields[TXC_MOST_FIELDS];
    txc_palette palettes[TXC_MOST_PALETTES];
    txc_pyramid layout;
    int pattern_count;
    txc_pattern patterns[TXC_MOST_PATTERNS];
    int width; /* the network's feature planes */
    int16_t plane_gains[TXC_MOST_FIELDS];
    int octave_count;
    txc_octave *octaves; /* the finest first */
    /* Only a detail layer has these: */
    uint32_t seed;
    uint8_t *clean; /* for each block, row by row, whether it is left as it is */
    uint8_t *kept;  /* the same for each pixel */
} txc_filters;

/* The planes to which a pattern adds in an octave. */
TXC_INLINE int txc_pattern_planes(const txc_pattern *pattern, int octave) {
    return octave >= pattern->first && octave < pattern->octaves ? pattern->cell.planes : 0;
}

/* Where a map's channel comes from: a field, that field inverted, or a constant. */
typedef struct txc_channel {
    int16_t field; /* negative for a constant */
    int16_t inverted, constant;
} txc_channel;

/* The maps, and their channels in order. */
typedef struct txc_table {
    txc_info info;
    txc_type type; /* the header's */
    txc_channel channels[4 * TXC_MOST_MAPS];
    uint8_t first_channel[TXC_MOST_MAPS];
    uint8_t grey_as_colour[TXC_MOST_MAPS]; /* Such a map has one channel here, and gives three. */
} txc_table;

/* A surface's cells along one axis. texcodec/surface/parameters.py explains the fields. */
typedef struct txc_axis {
    int32_t side;
    int wraps, cell_count;
    int32_t starts[TXC_MOST_SITES + 1]; /* and the end of the last */
    int32_t period, repeats;
    int is_shared, line_bits, keeps_bands;
    int reach, crossing, oddness, straying, blend_bits, ramp_bits;
    int16_t trends[TXC_MOST_FIELDS][2];
    int32_t shifts[TXC_MOST_PATCHES]; /* by site down and across, line likewise, and choice */
} txc_axis;

/* What a stream holds of its surface. */
typedef struct txc_recipe {
    int guide, means, choice_bits, tolerance;
    uint8_t levelled[TXC_MOST_FIELDS];
    int16_t features[TXC_FEATURES][TXC_MOST_FIELDS];
    int32_t joints[3];
    txc_axis axes[2];
} txc_recipe;

struct txc_decoder {
    const struct txc_kernels *kernels;
    txc_table table;
    txc_filters filters;
    const txc_recipe *recipe; /* null if there is no surface */
    size_t size; /* from here to the end of all that these point to. What follows was workspace. */
};

#endif
