#include "container.h"

enum {
    OLDEST = 3,
    NEWEST = 4,
    KIND_DETAIL = 10,
    KIND_FILTERS = 13,
    KIND_FILTERED = 14,
    CHECKSUM_BYTES = 2
};
#define LONGEST_SIDE ((uint32_t)1 << 30)

uint32_t txc_read_integer(txc_bytes *bytes, int count) {
    uint32_t value = 0;
    for (; count; count--) {
        value <<= 8;
        if (bytes->left) {
            value |= *bytes->next++;
            bytes->left--;
        } else {
            bytes->overrun = 1;
        }
    }
    return value;
}

/* A side takes 1, 2 or 4 bytes, or none if its code gives a power of two. */
static uint32_t read_side(txc_bytes *bytes, uint32_t code) {
    return code < 3 ? txc_read_integer(bytes, 1 << code) : (uint32_t)1 << code;
}

/* Seven bits to a byte, the lowest first, in at most four bytes. */
static uint32_t read_length(txc_bytes *bytes) {
    uint32_t value = 0;
    for (int shift = 0; shift < 28; shift += 7) {
        uint32_t byte = txc_read_integer(bytes, 1);
        value |= (byte & 127) << shift;
        if (byte < 128)
            return value;
    }
    bytes->overrun = 1;
    return 0;
}

/* CRC-16/CCITT-FALSE. It is 0 for bytes that end in their own checksum. */
static uint32_t checksum(const uint8_t *data, size_t size) {
    uint32_t crc = 0xFFFF;
    for (size_t at = 0; at < size; at++) {
        uint32_t top = crc >> 8 ^ data[at];
        top ^= top >> 4;
        crc = (crc << 8 ^ top << 12 ^ top << 5 ^ top) & 0xFFFF;
    }
    return crc;
}

txc_status txc_unpack(const uint8_t *data, size_t size, txc_stream *stream) {
    if (!size || data[0] != 0xD7 || (size > 1 && data[1] != 'x'))
        return TXC_NOT_A_STREAM;
    txc_bytes bytes = {data, size, 0};
    uint32_t first = txc_read_integer(&bytes, 3), version = first >> 4 & 15, kind = first & 15;
    if (version > NEWEST)
        return TXC_NEWER_FORMAT;
    uint32_t bits = txc_read_integer(&bytes, 2), type = bits >> 13;
    uint32_t width = read_side(&bytes, bits >> 4 & 15), height = read_side(&bytes, bits & 15);
    uint32_t part_count = bits >> 8 & 1 ? txc_read_integer(&bytes, 1) : 1;
    uint32_t lengths[3] = {0, 0, 0};
    uint64_t declared = CHECKSUM_BYTES;
    for (uint32_t part = 0; part < part_count; part++) {
        uint32_t length = read_length(&bytes);
        lengths[part < 2 ? part : 2] = length;
        declared += length;
    }
    if (bytes.overrun || !version || type > TXC_FLOAT64 || !width || !height)
        return TXC_DAMAGED;
    if (kind > KIND_FILTERED)
        return TXC_NEWER_FORMAT;
    if (declared != bytes.left || checksum(data, size))
        return TXC_DAMAGED;
    stream->is_detail = kind == KIND_DETAIL && version >= OLDEST;
    if (kind < KIND_FILTERS && !stream->is_detail)
        return TXC_OTHER_MODEL;
    stream->is_material = kind == KIND_FILTERED;
    uint32_t usual_parts = stream->is_material ? 2 : 1;
    stream->may_have_groups = version > OLDEST;
    stream->has_surface = version > OLDEST && !stream->is_detail && part_count == usual_parts + 1;
    part_count -= (uint32_t)stream->has_surface;
    if (version < OLDEST || !part_count || part_count > usual_parts)
        return TXC_DAMAGED;
    if (width > LONGEST_SIDE || height > LONGEST_SIDE)
        return TXC_TOO_LARGE;
    stream->channels = (int)(bits >> 9 & 15) + 1;
    stream->part_count = (int)part_count;
    stream->type = stream->is_detail ? TXC_UINT8 : (txc_type)type;
    stream->width = (int32_t)width;
    stream->height = (int32_t)height;
    for (int part = 0; part < 3; bytes.next += lengths[part++]) {
        txc_bytes own = {bytes.next, lengths[part], 0};
        stream->parts[part] = own;
    }
    return TXC_OK;
}
