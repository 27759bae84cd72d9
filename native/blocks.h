/* Compresses 4x4 texels to a block of BC7, BC5, BC4 or ASTC. */
#ifndef TXC_BLOCKS_H
#define TXC_BLOCKS_H

#include "lines.h"

#define TXC_END_TABLES 9

/* What all blocks of a texture share. */
typedef struct txc_compressor {
    txc_format format;
    int tested, cutoff; /* as in txc_texels */
    txc_end_table tables[TXC_END_TABLES];
} txc_compressor;

TXC_INLINE size_t txc_block_size(txc_format format) { return format == TXC_FORMAT_BC4 ? 8 : 16; }

void txc_make_end_tables(txc_end_table *tables);

/* Write the blocks of the first `count` lanes. Each of the 16 texels has red in its lowest byte. */
void txc_write_blocks(const txc_compressor *self, const txc_ints *rgba, int count, uint8_t *out);

#endif
