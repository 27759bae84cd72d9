/* The context model for a packet's integers. See docs/filters.md. */
#ifndef TXC_CONTEXTS_H
#define TXC_CONTEXTS_H

#include "parameters.h"
#include "rangecoder.h"
#include "tables.h"

/* How large a band's values are around each place. An absent band is a row of zeros, stride 0. */
typedef struct txc_activity {
    uint8_t *values;
    ptrdiff_t stride;
} txc_activity;

typedef struct txc_packet {
    int16_t *values; /* zeros, which become the integers times `step` */
    ptrdiff_t stride;
    int32_t height, width, step;
    /* If this is not null, a value's step has the index `step_index`, plus what the map adds. */
    const txc_step_map *step_map;
    int step_index, octave;
    int kind, plane;
    int tall, wide; /* how often it is halved down and across */
    int32_t band_height, band_width;
    txc_activity own; /* of its band. The packet is added to it. */
    txc_activity parent, siblings[2], other;
    const int16_t *earlier[2]; /* the same packet of the first plane and the one before, or null */
} txc_packet;

/* The values of the workspace that a packet of this width needs. */
#define TXC_PACKET_WORKSPACE(width) (6 * ((width) + 4) + 2 * ((width) / 8 + 3))

/* Read one packet, and adapt the contexts to it. It stops early if the coder runs out. */
void txc_read_packet(txc_coder *coder, txc_contexts *contexts, const txc_packet *packet,
                     int16_t *workspace);

#endif
