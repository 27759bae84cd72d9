"""The fields of every kind of stream, read as specified in docs/. It imports nothing of ours."""

import struct

import numpy as np
from conformance.entropy import PACKAGE, Decoder, clip, coefficients, handy, label_map, packets
from conformance.filters import detail_fields, payload
from conformance.surface import surface_fields

KINDS = [  # by the number in the header
    "ps",
    "hb",
    "dwt",
    "tsvq",
    "hybrid",
    "wide",
    "material",
    "photo",
    "cascade",
    "maps",
    "detail",
    "layered",
    "toned",
    "filters",
    "filtered",
]


class Bits:
    def __init__(self, data):
        self.rest = "".join(f"{byte:08b}" for byte in data)

    def __call__(self, count):
        value, self.rest = int(self.rest[:count], 2), self.rest[count:]
        return value

    def named(self, **counts):
        return {name: self(count) for name, count in counts.items()}

    def octets(self, count):
        return [self(8) for _ in range(count)]


def container(data):
    crc = 0xFFFF
    for byte in data[:-2]:
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ 0x1021 * (crc >> 15)) & 0xFFFF
    assert (data[:2], data[-2:]) == (b"\xd7\x78", crc.to_bytes(2))
    fields = {"magic": [0xD7, 0x78], "checksum": crc} | Bits(data[2:5]).named(
        version=4, kind=4, pixel_type=3, extra_channels=4, multipart=1, width_code=4, height_code=4
    )
    rest, lengths = iter(data[5:-2]), []
    for side in ("width", "height"):
        code = fields[f"{side}_code"]
        fields[side] = (
            1 << code if code > 2 else int.from_bytes(next(rest) for _ in range(1 << code))
        )
    fields["part_count"] = next(rest) if fields["multipart"] else 1
    for _ in range(fields["part_count"]):
        groups = [next(rest)]
        while groups[-1] > 127:
            groups.append(next(rest))
        lengths.append(sum((group & 127) << 7 * at for at, group in enumerate(groups)))
    parts = [bytes(next(rest) for _ in range(length)) for length in lengths]
    assert not list(rest)
    return fields | {"part_lengths": lengths}, parts


def head_of(fields):
    peak = 255 if fields["pixel_type"] < 2 else 65535
    return fields | {"channels": fields["extra_channels"] + 1, "peak": peak}


def mean_step(columns, head):
    coarsest = (2 if head["version"] == 1 else -1) + 8 * (head["peak"] > 255)
    return 2 ** clip(columns[0]["spread"] // 16 - 8, -2, coarsest) if columns else 1


def colour(read, head):
    channels, columns, full = head["channels"], [], read.bit(60000)
    planes = channels if full else read.uniform(channels)
    for p in range(planes):
        column = {} if p else {"pivots_on_luma": read.bit(63000)}
        if not column.get("pivots_on_luma"):
            column["pivot"] = read.uniform(channels - p)
        column["spread"] = read.student(13) if p else read.uniform(336)
        columns.append(column | {"slopes": [read.student(12) for _ in range(channels - p - 1)]})
    mean = [read.uniform(int(head["peak"] / mean_step(columns, head)) + 2) for _ in range(channels)]
    return {"is_full_rank": full, "planes": planes, "columns": columns, "mean": mean}


def integer_colour(read, head):
    count = head["channels"]
    mean = [read.uniform(head["peak"] + 1) for _ in range(count)]
    return {"mean": mean, "slopes": [read.student(8) for _ in range(count * (count - 1) // 2)]}


def statistics(part, head):
    read = Decoder(part)
    fields = {"second_order": read.bit(), "waves": []}
    while len(fields["waves"]) < 2 and read.bit():
        wave = {"down": read.student(16), "across": read.student(16), "share": 1 + read.uniform(16)}
        fields["waves"].append(wave)
    fields["colour"] = colour(read, head)
    if fields["colour"]["planes"]:
        fields |= {"step": read.uniform(256) - 96, "planes": []}
    for p in range(fields["colour"]["planes"]):
        with np.load(PACKAGE / "models/ps/prior_1.npz") as file:
            scales = file[
                f"{'full' if fields['second_order'] else 'core'}_{min(p, 2)}_scales"
            ].tolist()
        coarser, bias, tilt, boost = (read.uniform(n) for n in (8 if p else 1, 8, 4, 8))
        offset = 6 * (bias - 3) - fields["step"] - 8 * coarser
        classes = [
            s + offset + 2 * (tilt - 1) * (k.bit_length() - 7) >> 2 for k, s in enumerate(scales, 1)
        ]
        components = [read.student(n) if n >= -9 else 0 for n in classes]
        fields["planes"].append(
            {
                "coarser": coarser,
                "bias": bias,
                "tilt": tilt,
                "boost": boost,
                "components": components,
            }
        )
    return fields


def ps(parts, head):
    return statistics(parts[0], head)


def hb_counts(fields):
    if fields["laplacian"]:
        return [1] * (fields["levels"] + 1)
    return [1, *[fields["orientations"]] * fields["levels"], 1]


def hb_classes(fields, coarser, p):
    """Those of the terms and of the bands, and the bands' steps."""
    step, sizes, steps = fields["step"] + 6 * coarser, [], []
    for s, n in enumerate(hb_counts(fields)):
        for k in range(n):
            surprise = 6 * (k == 0) + 4 * (s == 0) + 4 * (s == 1 and p == 0)
            sizes += [surprise - 21, surprise // 2 - 27, -32 if n > 1 else -26]
            steps += [step + max(0, 3 * (s - 2)) + more for more in (0, 4, 6)]
    terms = [-16 - 6 * k.bit_length() - (step - 12) >> 1 for k in range(1, 33)]
    return terms, [size - at >> 1 for size, at in zip(sizes, steps, strict=True)], steps


def hb(parts, head):
    read = Decoder(parts[0])
    fields = {"laplacian": (laplacian := read.bit(8192))}
    fields["orientations"] = (1, 2, 4)[read.uniform(1 if laplacian else 3)]
    fields |= {"levels": 1 + read.uniform(7), "iterations": 1 + read.uniform(32)}
    planes = fields.setdefault("colour", colour(read, head))["planes"]
    fields |= {"step": read.uniform(96 if planes else 1) - 52, "planes": []}
    for p in range(planes):
        coarser = read.uniform(8 if p else 1)
        terms, bands = (
            [read.student(n) if n >= -12 else 0 for n in classes]
            for classes in hb_classes(fields, coarser, p)[:2]
        )
        fields["planes"].append({"coarser": coarser, "terms": terms, "bands": bands})
    return fields


def picture(read, head):
    fields = {}
    for side in ("height", "width"):
        if head[side] <= 1024:
            fields[f"has_whole_{side}"] = read.bit()
        whole = fields.get(f"has_whole_{side}")
        fields[side] = head[side] if whole else 1 + read.uniform(min(head[side], 1024))
    fields |= {"levels": 1 + read.uniform(5), "colour": integer_colour(read, head)}
    fields |= {
        "step": read.uniform(1024),
        "coarser": [read.uniform(16) for _ in range(1, head["channels"])],
    }
    shape = head["channels"], fields["height"], fields["width"]
    return fields | {"coefficients": coefficients(read, *shape, fields["levels"]).tolist()}


def dwt(parts, head):
    read = Decoder(parts[0])
    fields = {"picture": picture(read, head), "has_palette": read.bit(8192)}
    fields["colours"] = 1 + read.uniform(8) if fields["has_palette"] else 0
    channels = range(head["channels"])
    return fields | {
        "palette": [
            [read.uniform(head["peak"] + 1) for _ in channels] for _ in range(fields["colours"])
        ],
        "parzen_width": read.uniform(256),
        "parzen_decay": 25 + read.uniform(256),
        "stop_level": read.uniform(6),
        "grain": [read.uniform(16) for _ in range(9)],
    }


def hybrid(parts, head):
    read = Decoder(parts[0])
    fields = {"structure": read.uniform(3)}
    if fields["structure"]:
        fields["basis"] = [[read.student(38), read.student(38)] for _ in range(2)]
    fields["picture"] = picture(read, head)
    return fields | ({"statistics": statistics(parts[1], head)} if parts[1:] else {})


def tree(read):
    split, waiting = [], [1]
    for node in waiting:
        if read.bit():
            split.append(node)
            waiting += [2 * node, 2 * node + 1]
    return split


def table(read, count, least, step, classes):
    scale = least + step * read.uniform(classes)
    return {"scale_class": scale, "values": [read.student(scale) for _ in range(count)]}


def tsvq_2(read, head):
    fields = {
        "picture": (sample := picture(read, head)),
        "grain": [read.uniform(16) for _ in range(9)],
    }
    fields |= {"side": 3 + 2 * read.uniform(4), "levels": 1 + read.uniform(5), "codebooks": []}
    for _ in range(fields["levels"]):
        leaves = range(len(nodes := tree(read)) + 1)
        rows, columns = (
            [read.uniform(sample[side]) for _ in leaves] for side in ("height", "width")
        )
        fields["codebooks"].append({"tree": nodes, "rows": rows, "columns": columns})
    return fields


def tsvq(parts, head):
    read, channels = Decoder(parts[0]), head["channels"]
    if head["version"] == 2:
        return tsvq_2(read, head)

    def numbers(count):
        return table(read, count, -21, 2, 32)

    fields = {"colour": integer_colour(read, head), "fraction": read.uniform(16) - 8}
    fields |= {"side": 3 + 2 * read.uniform(4), "levels": 1 + read.uniform(5), "codebooks": []}
    length = fields["side"] ** 2 // 2 + 9 + min(channels - 1, 2)
    for _ in range(fields["levels"]):
        book = {"tree": tree(read), "lowest": numbers(channels + 4)}
        book["gaps"] = [numbers(16) for _ in range(channels + 4)]
        book |= {"basis": numbers(10 * length)} if book["tree"] else {}
        book["weights"] = numbers(length)
        book |= {"own_weights": numbers(6 * (channels - 1))} if channels > 1 else {}
        book |= {"spread": [read.uniform(64) for _ in range(channels)], "reach": read.uniform(64)}
        fields["codebooks"].append(book)
    nodes = sum(len(book["tree"]) for book in fields["codebooks"])
    return fields | {"splits": coefficients(read, 1, 32 + 4 * channels, nodes, 0).tolist()}


def packet_picture(read, head, height, width):
    fields = {"colour": colour(read, head)}
    if planes := fields["colour"]["planes"]:
        fields |= {"step": read.uniform(1024), "tilt": read.uniform(16)}
        fields["packets"] = packets(read, planes, height, width)
    return fields


def layout_shape(fields, head):
    sides = (head["height"], fields["wraps_down"]), (head["width"], fields["wraps_across"])
    canvas = [side if wraps else side + max(16, side // 32) for side, wraps in sides]
    return [max(handy(side, 2 ** fields["layout_octave"]), 64) for side in canvas]


def cascade(parts, head):
    take, payloads = Bits(parts[0]), iter(parts[3:])
    fields = take.named(wraps_down=1, wraps_across=1, layout_octave=5) | {"stages": []}
    for _ in range(take(5)):
        stage = take.named(strength=4, threshold=3, has_exemplar=1)
        stage["places"] = [take(6) for _ in range(9 * stage["has_exemplar"])]
        stage |= {"statistics": statistics(next(payloads), head)} if stage["strength"] else {}
        fields["stages"].append(stage)
    fields["layout"] = packet_picture(Decoder(parts[1]), head, *layout_shape(fields, head))
    if parts[2]:
        read, sides = Decoder(parts[2]), sorted({handy(n, 1) for n in range(1, 513)})
        classes = [16 if fields[way] else 48 for way in ("wraps_down", "wraps_across")]
        pattern = {"frequencies": [[read.student(n) for n in classes] for _ in range(2)]}
        height, width = sides[read.uniform(37)], sides[read.uniform(37)]
        cell = packet_picture(read, head, height, width)
        fields["pattern"] = pattern | {"cell_height": height, "cell_width": width, "cell": cell}
    return fields


def wide(parts, head):
    take = Bits(parts[0])
    fields = {"scale": take(8), "mean": [take(16) for _ in range(head["channels"])]}
    return fields | {"detail": parse(parts[1]), "coarse": parse(parts[2])}


def toned(parts, head):
    read, levels, channels = Decoder(parts[0]), head["peak"] + 1, range(head["channels"])
    fields = {"has_palette": read.bit()}
    if fields["has_palette"]:
        palette = {
            "colours": 1 + read.uniform(32),
            "first": [read.uniform(levels) for _ in channels],
        }
        differences = [table(read, palette["colours"] - 1, -8, 4, 16) for _ in channels]
        fields["palette"] = palette | {"differences": differences}
    if fields.setdefault("has_alpha", read.bit()):
        fields["alpha"] = {
            name: read.uniform(levels) for name in ("low", "high", "least", "largest")
        }
    if fields.setdefault("has_lighting", read.bit()):
        fields["lighting"] = [read.uniform(255) - 127 for _ in range(5)]
    return fields | {"texture": parse(parts[1])}


def material(parts, head):
    take, rows = Bits(parts[0]), []
    for _ in range(take(8)):
        row = take.named(pixel_type=3, extra_channels=2, normal=1, grey_as_colour=1)
        assert take(1) == 0
        rows.append(row | {"shared": take(8), "rest": take.octets(take(8))})
    return {"maps": rows, "texture": parse(parts[1])}


def prediction(read, field_count, bands):
    def run(value, scale):
        return [value := value + read.student(scale) for _ in range(bands)]

    def levels():
        return run(12, 6)

    def anisotropy():
        return [run(0, 0), run(0, 0)]

    def curve():
        fields, share, value = {"least": read.uniform(65536), "points": []}, 0, 0
        fields["range"] = read.uniform(65536 - fields["least"])
        for _ in range(read.uniform(16)):
            share += read.uniform(16385 - share)
            value += read.uniform(4097 - value)
            fields["points"].append([share, value])
        return fields

    colours = (0, 1, 3)[read.uniform(3)]
    fields = {"colour_fields": colours, "colours": [levels() for _ in range(colours)], "others": []}
    if has_relief := fields.setdefault("has_relief", read.bit()):
        relief = {"y_down": read.bit(), "levels": levels(), "anisotropy": anisotropy()}
        relief |= {"has_curl": 1, "curl": levels()} if read.bit() else {"has_curl": 0}
        relief |= {"x": curve(), "y": curve(), "tilt": curve(), "z_levels": levels()}
        fields["relief"] = relief | {
            "shear": read.uniform(49) - 24,
            "steepening": read.uniform(49) - 24,
        }
    for k in range(field_count - colours - 3 * has_relief):
        other = {"levels": levels(), "residual": levels(), "anisotropy": anisotropy()}
        other["features"] = [
            {"is_used": 1, "weights": run(0, 2)} if read.bit() else {"is_used": 0}
            for _ in range(colours + 4 * has_relief + k)
        ]
        fields["others"].append(
            other | {"in_core": read.bit(), "curve": curve(), "step": read.uniform(121)}
        )
    return fields


def table_of_maps(part):
    """Its rows, and the number of fields."""
    take, rows = Bits(part), []
    for _ in range(take(8)):
        row = take.named(
            pixel_type=3, extra_channels=2, grey_as_colour=1, exr=1, has_size=1, has_span=1, role=7
        )
        row |= {"shared": take(8), "rest": take.octets(take(8)), "channels": []}
        row |= {"size": [take(32), take(32)]} if row["has_size"] else {}
        row |= (
            {"span": list(struct.unpack(">2d", bytes(take.octets(16))))} if row["has_span"] else {}
        )
        for _ in range(row["extra_channels"] + 1):
            source = (
                take.named(inverted=1, field=6)
                if (flag := take(1))
                else {"constant": take(23) >> 7}
            )
            row["channels"].append({"has_field": flag} | source)
        rows.append(row)
    return rows, max(channel.get("field", -1) for row in rows for channel in row["channels"]) + 1


def maps(parts, head):
    rows, count = table_of_maps(parts[0])
    if not count:
        return {"maps": rows}
    bands = clip(max(head["width"], head["height"]).bit_length() - 2, 2, 14)
    return {
        "maps": rows,
        "prediction": prediction(Decoder(parts[1]), count, bands),
        "core": parse(parts[2]),
    }


def filters(parts, head):
    shape = head["height"], head["width"]
    fields = payload(parts[0], head["channels"], shape, head["version"])
    return fields | ({"surface": surface_fields(parts[1], fields, shape)} if parts[1:] else {})


def filtered(parts, head):
    rows, count = table_of_maps(parts[0])
    texture = {"texture": filters(parts[1:], head | {"channels": count})} if count else {}
    return {"maps": rows} | texture


def grid(head):
    return -(-head["height"] // 16), -(-head["width"] // 16)


def photo(parts, head):
    fields = {"host": parts[0][0], "strength": parts[0][1], "base": list(parts[0][2:])}
    if parts[1:]:
        fields |= {"map": label_map(parts[1], *grid(head)), "textures": list(map(parse, parts[2:]))}
    return fields


def layered(parts, head):
    take = Bits(parts[0][:1])
    assert take(4) == 0
    fields = take.named(grain=1, bare=1, host=2) | {"base": list(parts[0][1:])}
    return fields | ({"detail": parse(parts[1])} if parts[1:] else {})


def detail(parts, head):
    if head["version"] > 2:
        return detail_fields(parts[0], head["channels"], (head["height"], head["width"]))
    read, outputs = Decoder(parts[0]), 13 if head["channels"] == 3 else 9
    return {
        "step": read.uniform(128),
        "coefficients": coefficients(read, 4, *grid(head), 4).tolist(),
        "block_weights": [table(read, outputs, -16, 2, 32) for _ in range(10)],
        "direction_weights": [table(read, 8, -16, 2, 32) for _ in range(6)],
    } | ({"clean": label_map(parts[1], *grid(head))} if parts[1:] else {})


def parse(data):
    fields, parts = container(data)
    kind = KINDS[fields["kind"]]
    return fields | {kind: globals()[kind](parts, head_of(fields))}
