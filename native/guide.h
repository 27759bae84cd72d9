/* The guide of a surface: the small picture in which cuts are found. See docs/surface.md. */
#ifndef TXC_GUIDE_H
#define TXC_GUIDE_H

#include "cells.h"
#include "channels.h"

enum { TXC_FULL_JOINT = 16 };

typedef struct txc_guide_pixel {
    int8_t features[TXC_FEATURES];
    uint8_t joint;
    /* By axis: how whole a joint a patch shows at its edge, if it ends before this pixel or begins
     * there; and the distances to where a joint last ended, and to where the next one does. */
    uint8_t ending[2], beginning[2], back[2], ahead[2];
} txc_guide_pixel;

typedef struct txc_guide {
    txc_guide_pixel *pixels;
    int32_t sides[2];
} txc_guide;

/* The bytes of scratch that txc_make_guide needs. */
uint64_t txc_guide_scratch(const txc_guide *guide);

/* Fill the pixels from the planes of the guide's octave. */
void txc_make_guide(const txc_guide *guide, const txc_recipe *recipe, const txc_picture *planes,
                    void *scratch);

#endif
