/* The container: a header, one or more parts, and a checksum. See docs/format.md. */
#ifndef TXC_CONTAINER_H
#define TXC_CONTAINER_H

#include "common.h"

/* Bytes that are read from the front. Past the end they are zeros, and `overrun` is set. */
typedef struct txc_bytes {
    const uint8_t *next;
    size_t left;
    int overrun;
} txc_bytes;

/* A big-endian integer of up to four bytes. */
uint32_t txc_read_integer(txc_bytes *bytes, int count);

typedef struct txc_stream {
    int is_material, is_detail, channels, part_count;
    txc_type type;
    int32_t width, height;
    txc_bytes parts[3];
    int has_surface; /* It is the last part, and is not counted among them. */
    int may_have_groups;
} txc_stream;

/* Check a whole stream's header, size and checksum, and cut it into its parts. */
txc_status txc_unpack(const uint8_t *data, size_t size, txc_stream *stream);

#endif
