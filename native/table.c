#include "table.h"

#include "names.h"

#define LARGEST_FLOAT16 65504

static int bits_of(txc_type type) { return type <= TXC_UINT8 ? 8 : 16; }

static txc_map *new_map(txc_table *table, txc_type type) {
    txc_info *info = &table->info;
    txc_map *map = &info->maps[info->map_count];
    table->first_channel[info->map_count++] = (uint8_t)info->channels;
    map->span[1] = 1;
    map->width = info->width;
    map->height = info->height;
    map->type = type;
    map->bits = bits_of(type);
    return map;
}

/* A name starts with so many bytes of the one before. The functions below return 0 for damage. */
static int read_name(txc_bytes *bytes, const char *before, char *name) {
    int shared = (int)txc_read_integer(bytes, 1), rest = (int)txc_read_integer(bytes, 1);
    int length = 0;
    for (; length < shared && before[length]; length++)
        name[length] = before[length];
    if (length + rest > TXC_LONGEST_NAME)
        return 0;
    for (; rest; rest--)
        name[length++] = (char)txc_read_integer(bytes, 1);
    return txc_is_plain(name, length);
}

static int read_span(txc_bytes *bytes, txc_map *map) {
    for (int end = 0; end < 2; end++) {
        uint64_t high = txc_read_integer(bytes, 4), bits = high << 32 | txc_read_integer(bytes, 4);
        double value;
        TXC_COPY(&value, &bits, sizeof value);
        if ((bits >> 52 & 0x7FF) == 0x7FF) /* not finite */
            return 0;
        if (map->type == TXC_FLOAT16 && (value > LARGEST_FLOAT16 || value < -LARGEST_FLOAT16))
            return 0;
        map->span[end] = value;
    }
    return map->type >= TXC_FLOAT16;
}

static txc_channel read_channel(txc_bytes *bytes) {
    txc_channel channel = {-1, 0, 0};
    uint32_t first = txc_read_integer(bytes, 1);
    if (first >> 7) {
        channel.inverted = (int16_t)(first >> 6 & 1);
        channel.field = (int16_t)(first & 63);
    } else {
        uint32_t constant = (first << 16 | txc_read_integer(bytes, 2)) >> 7;
        channel.constant = (int16_t)((int32_t)constant - TXC_MIDDLE);
    }
    return channel;
}

static int read_map(txc_bytes *bytes, txc_table *table) {
    txc_info *info = &table->info;
    uint32_t bits = txc_read_integer(bytes, 2), type = bits >> 13, role = bits & 127;
    int index = info->map_count, channels = (int)(bits >> 11 & 3) + 1;
    int grey_as_colour = (int)(bits >> 10 & 1);
    if (type > TXC_FLOAT64 || role > TXC_ROLE_DATA || (grey_as_colour && channels > 1) ||
        (role == TXC_ROLE_NORMAL && channels < 3))
        return 0;
    txc_map *map = new_map(table, (txc_type)type);
    map->role = (txc_role)role;
    map->linear = (int)(bits >> 9 & 1);
    map->channels = grey_as_colour ? 3 : channels;
    table->grey_as_colour[index] = (uint8_t)grey_as_colour;
    if (!read_name(bytes, index ? info->maps[index - 1].name : "", map->name))
        return 0;
    for (int other = 0; other < index; other++)
        if (txc_same_but_for_case(info->maps[other].name, map->name))
            return 0;
    if (bits >> 8 & 1) {
        map->width = txc_read_integer(bytes, 4);
        map->height = txc_read_integer(bytes, 4);
    }
    if (bits >> 7 & 1 && !read_span(bytes, map))
        return 0;
    for (; channels; channels--) {
        txc_channel channel = read_channel(bytes);
        table->channels[info->channels++] = channel;
        info->stored_channels = txc_max(info->stored_channels, channel.field + 1);
    }
    return map->width && map->height && map->width <= info->width && map->height <= info->height;
}

static int read_maps(const txc_stream *stream, txc_table *table) {
    const txc_info *info = &table->info;
    txc_bytes bytes = stream->parts[0];
    uint32_t count = txc_read_integer(&bytes, 1);
    if (count > TXC_MOST_MAPS)
        return 0;
    for (; count; count--)
        if (!read_map(&bytes, table))
            return 0;
    return !bytes.overrun && !bytes.left &&
           stream->channels == txc_min(info->channels, TXC_MOST_FIELDS) &&
           info->stored_channels <= TXC_MOST_FIELDS &&
           (info->stored_channels > 0) == (stream->part_count > 1);
}

txc_status txc_read_table(const txc_stream *stream, txc_table *table) {
    txc_info *info = &table->info;
    TXC_FILL(table, 0, sizeof *table);
    table->type = stream->type;
    info->width = (uint32_t)stream->width;
    info->height = (uint32_t)stream->height;
    info->bits = bits_of(stream->type);
    info->is_material = stream->is_material;
    info->is_detail = stream->is_detail;
    if (stream->is_material)
        return read_maps(stream, table) ? TXC_OK : TXC_DAMAGED;
    new_map(table, stream->type)->channels = stream->channels;
    info->channels = info->stored_channels = stream->channels;
    for (int field = 0; field < stream->channels; field++)
        table->channels[field].field = (int16_t)field;
    return TXC_OK;
}
