#include "channels.h"

/* a * b / c to the nearest integer, with halves rounded up. */
static int32_t proportion(int64_t a, int64_t b, int64_t c) {
    return b == c ? (int32_t)a : (int32_t)((2 * a * b + c) / (2 * c));
}

txc_status txc_window_of(const txc_info *info, const txc_view *view, txc_window *window) {
    const txc_view whole = {0, 0, 0, 0, 0};
    view = view ? view : &whole;
    if (view->halvings < 0 || view->halvings > (info->is_detail ? 0 : TXC_MOST_HALVINGS))
        return TXC_BAD_VIEW;
    int is_whole = !(view->x | view->y | view->width | view->height);
    window->halvings = view->halvings;
    for (int axis = 0; axis < 2; axis++) {
        int32_t halved =
            proportion(axis ? info->width : info->height, 1, (int64_t)1 << view->halvings);
        uint32_t side = (uint32_t)txc_max(halved, 1), start = axis ? view->x : view->y;
        uint32_t count = axis ? view->width : view->height;
        count = is_whole ? side : count;
        if (!count || start >= side || count > side - start)
            return TXC_BAD_VIEW;
        window->sides[axis] = (int32_t)side;
        window->ranges[axis].start = (int32_t)start;
        window->ranges[axis].count = (int32_t)count;
    }
    return TXC_OK;
}

/* How a map samples the largest one along an axis: at the middles of its own pixels. */
typedef struct sampling {
    int64_t side, largest_side;
    txc_range range;    /* the window, in pixels of the largest */
    int32_t first, end; /* and in the map's own */
} sampling;

static sampling sampling_of(const txc_info *info, const txc_window *window, int map, int axis) {
    sampling self = {window->sides[axis], window->sides[axis], window->ranges[axis], 0, 0};
    if (map >= 0) {
        const txc_map *own = &info->maps[map];
        int32_t side = axis ? proportion(self.side, own->width, info->width)
                            : proportion(self.side, own->height, info->height);
        self.side = txc_max(side, 1);
    }
    self.first = proportion(self.range.start, self.side, self.largest_side);
    self.end = proportion(self.range.start + self.range.count, self.side, self.largest_side);
    self.end = txc_max(self.end, self.first + 1);
    return self;
}

/* The first of the map's pixels that samples this place of the window or a later one. */
static int32_t first_from(const sampling *self, int32_t place) {
    if (self->side == self->largest_side)
        return place;
    if (place == self->range.start + self->range.count)
        return self->end;
    int64_t first = (2 * self->side * place + self->largest_side - 1) / (2 * self->largest_side);
    return txc_clamp((int32_t)first, self->first, self->end);
}

/* Take `count` of the map's pixels from `first` on, out of a tile's row. */
static void resample(int16_t *out, const int16_t *row, const sampling *self, txc_range tile,
                     int32_t first, int32_t count) {
    int64_t unit = 2 * self->side, middle = (2 * (int64_t)first + 1) * self->largest_side;
    int64_t place = middle / unit - tile.start, rest = middle % unit;
    int64_t step = 2 * self->largest_side / unit, rest_step = 2 * self->largest_side % unit;
    for (int32_t x = 0; x < count; x++) {
        out[x] = row[place < tile.count ? place : tile.count - 1];
        rest += rest_step;
        place += step + (rest >= unit);
        rest -= rest >= unit ? unit : 0;
    }
}

/* The pixels that a window gives of a map along an axis. The map must exist. */
static int32_t map_extent(const txc_info *info, const txc_window *window, int map, int axis) {
    sampling self = sampling_of(info, window, map, axis);
    return self.end - self.first;
}

static txc_status check_map(const txc_info *info, int map) {
    return map < TXC_STORED_CHANNELS || map >= info->map_count ? TXC_BAD_MAP : TXC_OK;
}

txc_status txc_measure_map(const txc_info *info, const txc_window *window, int map, uint32_t *width,
                           uint32_t *height) {
    txc_status status = check_map(info, map);
    if (!status) {
        *height = (uint32_t)map_extent(info, window, map, 0);
        *width = (uint32_t)map_extent(info, window, map, 1);
    }
    return status;
}

/* A target, with its zeros replaced by what they stand for. */
typedef struct format {
    int own_channels, channels;
    int kept_bits; /* of a code value: 1, 8 or 16 */
    size_t sample_size, pixel_stride;
} format;

static format format_of(const txc_table *table, const txc_target *target) {
    const txc_info *info = &table->info;
    txc_type type = table->type;
    int bits = info->bits;
    format self;
    self.own_channels = target->map == TXC_ALL_CHANNELS ? info->channels : info->stored_channels;
    if (target->map >= 0) {
        self.own_channels = info->maps[target->map].channels;
        type = info->maps[target->map].type;
        bits = info->maps[target->map].bits;
    }
    int sample_bits = target->bits ? target->bits : bits;
    self.kept_bits = txc_min(txc_min(bits, info->bits), sample_bits);
    if (type == TXC_BOOL && target->map != TXC_STORED_CHANNELS)
        self.kept_bits = 1;
    self.channels = target->rgba ? 4 : self.own_channels;
    self.sample_size = (size_t)sample_bits / 8;
    self.pixel_stride =
        target->pixel_stride ? target->pixel_stride : self.sample_size * (size_t)self.channels;
    return self;
}

/* The bytes from the start of the first of some items to the end of the last, or 0 if they overlap
 * or take more than `room`. */
static size_t extent_within(size_t room, size_t count, size_t size, size_t stride) {
    if (size > room || stride < size || count - 1 > (room - size) / stride)
        return 0;
    return (count - 1) * stride + size;
}

txc_status txc_check_target(const txc_table *table, const txc_window *window,
                            const txc_target *target) {
    if (check_map(&table->info, target->map))
        return TXC_BAD_MAP;
    if (!target->pixels || (target->bits && target->bits != 8 && target->bits != 16))
        return TXC_BAD_ARGUMENT;
    format self = format_of(table, target);
    if (!self.own_channels)
        return TXC_BAD_MAP;
    if (self.own_channels > self.channels)
        return TXC_BAD_ARGUMENT;
    size_t height = (size_t)map_extent(&table->info, window, target->map, 0);
    size_t width = (size_t)map_extent(&table->info, window, target->map, 1);
    size_t pixel = self.sample_size * (size_t)self.channels;
    size_t row = extent_within(target->size, width, pixel, self.pixel_stride);
    size_t stride = target->row_stride ? target->row_stride : width * self.pixel_stride;
    if (row && height == 1)
        return TXC_OK;
    return row && extent_within(target->size, height, row, stride) ? TXC_OK : TXC_SMALL_BUFFER;
}

txc_status txc_check_targets(const txc_table *table, const txc_window *window,
                             const txc_target *targets, int count) {
    txc_status status = targets && count > 0 ? TXC_OK : TXC_BAD_ARGUMENT;
    for (int k = 0; k < count && !status; k++)
        status = txc_check_target(table, window, &targets[k]);
    return status;
}

/* Where a channel of a target comes from. */
static txc_channel channel_of(const txc_table *table, const txc_target *target, const format *self,
                              int index) {
    if (target->rgba) {
        txc_channel opaque = {-1, 0, INT16_MAX};
        if (index == 3 && self->own_channels % 2)
            return opaque;
        if (self->own_channels < 3)
            index = index == 3;
    }
    if (target->map == TXC_STORED_CHANNELS) {
        txc_channel field = {(int16_t)index, 0, 0};
        return field;
    }
    if (target->map == TXC_ALL_CHANNELS)
        return table->channels[index];
    index = table->grey_as_colour[target->map] ? 0 : index;
    return table->channels[table->first_channel[target->map] + index];
}

/* Pixels whose samples lie side by side, in slots of a power of two of bytes. */
typedef struct slots {
    const uint8_t *bytes;
    size_t size;
} slots;

/* Interleave a stack of up to four rows of samples, which this overwrites. `spare` has 8 rows. */
static slots interleaved(const txc_kernels *kernels, int16_t *rows, ptrdiff_t stride, int channels,
                         size_t sample_size, int32_t count, int16_t *spare) {
    const uint16_t one = 1;
    if (sample_size == 1) {
        ptrdiff_t low = *(const uint8_t *)&one ? 0 : stride; /* by the machine's byte order */
        if (channels % 2)
            TXC_FILL(rows + channels * stride, 0, sizeof *rows * (size_t)count);
        channels = (channels + 1) / 2;
        for (ptrdiff_t k = 0; k < channels; k++)
            kernels->join_bytes(rows + k * stride, rows + 2 * k * stride + low,
                                rows + (2 * k + 1) * stride - low, count);
    }
    slots self = {(const uint8_t *)spare, channels > 2 ? 8U : 2U * (size_t)channels};
    if (channels == 1) {
        self.bytes = (const uint8_t *)rows;
    } else if (channels == 2) {
        kernels->interleave(spare, rows, rows + stride, count);
    } else {
        kernels->interleave(spare + 4 * stride, rows, rows + 2 * stride, count);
        kernels->interleave(spare + 6 * stride, rows + stride, rows + 3 * stride, count);
        kernels->interleave(spare, spare + 4 * stride, spare + 6 * stride, 2 * count);
    }
    return self;
}

TXC_INLINE void copy_each(uint8_t *out, size_t stride, const uint8_t *from, size_t slot,
                          size_t size, size_t count) {
    size_t x = 0;
    for (; x + 4 <= count; x += 4) {
        TXC_UNROLL
        for (size_t k = 0; k < 4; k++)
            TXC_COPY(out + (x + k) * stride, from + (x + k) * slot, size);
    }
    for (; x < count; x++)
        TXC_COPY(out + x * stride, from + x * slot, size);
}

/* Copy `size` bytes of each slot. Each size has its own loop, in which a copy is a single move. */
static void put_pixels(uint8_t *out, size_t stride, slots from, size_t size, size_t count) {
    if (stride == size && size == from.size) {
        TXC_COPY(out, from.bytes, size * count);
        return;
    }
    if (stride == size && size > 1) { /* A slot's spare bytes go where the next pixel will. */
        if (size == 3)
            copy_each(out, 3, from.bytes, 4, 4, count - 1);
        else
            copy_each(out, 6, from.bytes, 8, 8, count - 1);
        TXC_COPY(out + stride * (count - 1), from.bytes + from.size * (count - 1), size);
        return;
    }
    switch (size) {
    case 1:
        copy_each(out, stride, from.bytes, 2, 1, count);
        break;
    case 2:
        copy_each(out, stride, from.bytes, 2, 2, count);
        break;
    case 3:
        copy_each(out, stride, from.bytes, 4, 3, count);
        break;
    case 4:
        copy_each(out, stride, from.bytes, 4, 4, count);
        break;
    case 6:
        copy_each(out, stride, from.bytes, 8, 6, count);
        break;
    default:
        copy_each(out, stride, from.bytes, 8, 8, count);
    }
}

static void write_target(const txc_output *output, const txc_target *target, int32_t y,
                         const int16_t *fields, ptrdiff_t stride, int16_t *workspace) {
    const txc_kernels *kernels = output->decoder->kernels;
    const txc_table *table = &output->decoder->table;
    sampling down = sampling_of(&table->info, &output->window, target->map, 0);
    sampling across = sampling_of(&table->info, &output->window, target->map, 1);
    txc_range tile = output->tile[1];
    int32_t first = first_from(&across, tile.start);
    int32_t count = first_from(&across, tile.start + tile.count) - first;
    format self = format_of(table, target);
    size_t row_stride = target->row_stride;
    if (!row_stride)
        row_stride = self.pixel_stride * (size_t)(across.end - across.first);
    int32_t peak = self.sample_size == 1 ? 255 : 65535;
    txc_conversion conversion = {0, self.kept_bits, peak / ((1 << self.kept_bits) - 1)};
    int16_t *spare = workspace + 4 * stride;
    for (int32_t row = first_from(&down, y); count && row < first_from(&down, y + 1); row++) {
        uint8_t *out = (uint8_t *)target->pixels + row_stride * (size_t)(row - down.first) +
                       self.pixel_stride * (size_t)(first - across.first);
        for (int done = 0; done < self.channels; done += 4) {
            int group = txc_min(self.channels - done, 4);
            for (int k = 0; k < group; k++) {
                txc_channel channel = channel_of(table, target, &self, done + k);
                const int16_t *values = spare;
                if (channel.field < 0)
                    txc_fill_row(spare, channel.constant, count);
                else if (across.side == across.largest_side)
                    values = fields + channel.field * stride;
                else
                    resample(spare, fields + channel.field * stride, &across, tile, first, count);
                conversion.inverted = channel.inverted;
                kernels->convert(workspace + k * stride, values, conversion, count);
            }
            put_pixels(
                out + self.sample_size * (size_t)done, self.pixel_stride,
                interleaved(kernels, workspace, stride, group, self.sample_size, count, spare),
                self.sample_size * (size_t)group, (size_t)count);
        }
    }
}

/* End some columns of a row where the base's pixels begin or cease to be kept. Return if they are.
 */
static int cut_to_run(const txc_filters *filters, int32_t y, txc_range *columns) {
    const uint8_t *kept = filters->kept + (ptrdiff_t)y * filters->layout.width + columns->start;
    int32_t count = 1;
    while (count < columns->count && kept[count] == kept[0])
        count++;
    columns->count = count;
    return kept[0];
}

void txc_write_row(const txc_output *output, int32_t y, const int16_t *planes, ptrdiff_t stride,
                   int16_t *workspace) {
    const txc_kernels *kernels = output->decoder->kernels;
    const txc_filters *filters = &output->decoder->filters;
    int32_t count = output->tile[1].count;
    if (output->picture) {
        for (int plane = 0; plane < filters->planes; plane++)
            TXC_COPY(txc_row_of(output->picture, y, plane) + output->tile[1].start,
                     planes + plane * stride, sizeof *planes * (size_t)count);
        return;
    }
    int16_t *fields = workspace + TXC_OUTPUT_ROWS * stride, *indices = workspace;
    kernels->mix_fields(fields, stride, filters, planes, count);
    for (int k = 0; k < filters->palette_count && !output->window.halvings; k++) {
        const txc_palette *palette = &filters->palettes[k];
        int16_t *row = fields + palette->first * stride;
        kernels->nearest(indices, stride, palette, row, count);
        for (int channel = 0; channel < palette->channels; channel++, row += stride)
            for (int32_t x = 0; x < count; x++)
                row[x] = palette->colours[indices[x]][channel];
    }
    txc_output part = *output;
    for (int32_t x = 0; x < count; x += part.tile[1].count) {
        part.tile[1].start = output->tile[1].start + x;
        part.tile[1].count = count - x;
        if (filters->kept && cut_to_run(filters, y, &part.tile[1]))
            continue;
        for (int k = 0; k < output->target_count; k++)
            write_target(&part, &output->targets[k], y, fields + x, stride, workspace);
    }
}
