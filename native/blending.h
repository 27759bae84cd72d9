/* The planes of a surface, from its patches and the cuts between them. See docs/surface.md. */
#ifndef TXC_BLENDING_H
#define TXC_BLENDING_H

#include "cuts.h"

struct txc_surface {
    const txc_decoder *decoder;
    int halvings;
    int coarser;         /* the further halvings that lead to the means */
    txc_picture picture; /* the source, evenly lit */
    txc_picture means;   /* its local means: as wide as the picture, with fewer rows */
    txc_guide guide;
};

/* Where a row or column of the picture lies among those of the means, in 128ths. */
TXC_INLINE int32_t txc_place_in_means(const txc_surface *surface, int32_t place) {
    return (2 * place + 1) * 64 / (1 << surface->coarser) - 64;
}

/* The most rows and columns that are blended at once. */
enum { TXC_STRIP_ROWS = 48, TXC_STRIP_COLUMNS = 1152 };

/* What one call keeps in its scratch. */
typedef struct txc_blender {
    const txc_surface *surface;
    uint32_t key;
    txc_loop loops[2];
    txc_picture strip;
    /* By axis, the cuts that have been found, each in the slot of its pair of patches. */
    txc_cut_key *cut_keys[2];
    txc_cut_row *cuts[2], *spare_cut;
    int32_t slot_rows[2];
    uint8_t *search_scratch;
    int32_t *along; /* for a block's columns and rows, as is the next: see blending.c */
    int16_t *levelling;
} txc_blender;

/* Lay out a blender's memory. Unless the arena only counts, no cut is known then. */
void txc_place_blender(txc_blender *blender, const txc_surface *surface, txc_arena *arena);

/* Fill the strip with the pixels from (top, left) on, before any stretch. */
void txc_blend_strip(const txc_blender *blender, int64_t top, int64_t left, int32_t rows,
                     int32_t columns);

#endif
