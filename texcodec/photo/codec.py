"""A photograph as a base layer, a map of its textures, and a stream for each."""

import numpy as np

from texcodec.decoder import plane
from texcodec.encoder import pieces as encoder
from texcodec.errors import BudgetError, InputError, damaged
from texcodec.files import lossy
from texcodec.files.arrays import rescaled
from texcodec.host import regions
from texcodec.limits import DEFAULT_LIMITS, Limits
from texcodec.metrics.distance import texture_distance
from texcodec.photo import restoring
from texcodec.photo.restoring import FULL_STRENGTH
from texcodec.signal.sample import Sample
from texcodec.stream import container, nested
from texcodec.stream.budget import finest_fit
from texcodec.stream.container import Header, Stream
from texcodec.stream.labels import MOST_LABELS, pack_labels, unpack_labels
from texcodec.work import Work

_SHARE, _LONGEST_STREAM = 0.09, 200
"""Of the budget, for all the textures; and of one, in bytes. Tuned on the training photographs."""
_LEAST_LOST, _MOST_ADDED = 2.0, 2.5
"""A block gets texture if its squared error passes the first, and keeps it up to this multiple."""
_LEAST_GAIN = 0.97
"""A region is kept if its distance falls to this share."""
_LEAST_STREAM = 40
_MOST_LOSS = 10 ** (1.3 / 10)
"""The textures may raise the base's squared error by this factor."""
_MOST_OVERLAP = 6
"""The regions' boxes together cover the photograph at most this many times."""


def _covered(labels: np.ndarray) -> float:
    sides = [
        (box[0].stop - box[0].start) * (box[1].stop - box[1].start)
        for box in restoring.boxes(labels)
        if box
    ]
    return sum(sides) / regions.BLOCK**2 / labels.size


class _Encoder:
    def __init__(
        self, pixels: np.ndarray, header: Header, budget: int, host: str, work: Work
    ) -> None:
        self.pixels, self.header, self.budget, self.host, self.work = (
            pixels,
            header,
            budget,
            host,
            work,
        )
        self.grey = restoring.luminance(pixels)
        self.bases: dict[int, bytes] = {}

    def packed(self, base: bytes, strength: int, rest: list[bytes]) -> bytes:
        first = nested.PHOTO.build({"host": self.host, "strength": strength, "base": base})
        return container.pack(self.header, [first, *rest])

    def base(self, rest: list[bytes]) -> bytes:
        """The best that fits beside `rest`, or else the smallest."""

        def write(quality: int) -> bytes:
            if quality not in self.bases:
                self.bases[quality] = lossy.compress(self.pixels, self.host, quality)
            return self.bases[quality]

        room = container.room(self.header, self.budget, rest) - nested.PHOTO_FIELDS
        return finest_fit(write, lossy.QUALITIES, room)[1]

    def seen(self, base: bytes) -> np.ndarray:
        return restoring.luminance(lossy.expand(base, self.host, self.header.channels))

    def streams(self, labels: np.ndarray, each: int) -> list[bytes]:
        def stream(box: restoring.Box | None) -> bytes:
            part = self.grey[box]
            header = Header("ps", part.shape[1], part.shape[0], 1, "uint8")
            return encoder.encode(Sample(part), header, each, {}, Work(), layered=False)

        return self.work.map(stream, restoring.boxes(labels))

    def share(self, labels: np.ndarray) -> int:
        return int(
            np.clip(_SHARE * self.budget / max(labels.max(), 1), _LEAST_STREAM, _LONGEST_STREAM)
        )

    def reserved(self, labels: np.ndarray) -> list[bytes]:
        return [pack_labels(labels), *[bytes(self.share(labels))] * int(labels.max())]

    def tried(
        self, labels: np.ndarray, streams: list[bytes], seen: np.ndarray, work: Work
    ) -> np.ndarray:
        textures = [
            plane.unpack(container.unpack(data, DEFAULT_LIMITS), DEFAULT_LIMITS) for data in streams
        ]
        return restoring.change(seen, labels, textures, 0, work)

    def helped(self, labels: np.ndarray, seen: np.ndarray, added: np.ndarray) -> np.ndarray:
        """The map without blocks that get more than they lost, and regions that look no better."""
        lost = regions.block_means((self.grey[..., 0] - seen[..., 0].astype(np.float32)) ** 2)
        excess = regions.block_means(added * added) > _MOST_ADDED * lost
        kept = np.where(excess, 0, labels)
        restored = restoring.applied(
            seen, added * regions.enlarged(~excess, added.shape), FULL_STRENGTH
        )
        for label, box in enumerate(restoring.boxes(labels), 1):
            before, after = (
                texture_distance(self.grey[box], image[box]) for image in (seen, restored)
            )
            if after > _LEAST_GAIN * before:
                kept[kept == label] = 0
        return regions.tidied(kept, MOST_LABELS)

    def strength(self, seen: np.ndarray, added: np.ndarray) -> int:
        error = seen[..., 0] - self.grey[..., 0].astype(np.float32)
        own, mixed, new = (float(np.mean(v)) for v in (error * error, error * added, added * added))
        gains = np.arange(FULL_STRENGTH + 1) / FULL_STRENGTH
        return int(np.flatnonzero(2 * gains * mixed + gains**2 * new <= (_MOST_LOSS - 1) * own)[-1])

    def run(self) -> bytes:
        plain = self.packed(base := self.base([]), 0, [])
        if len(plain) > self.budget:
            raise BudgetError(self.budget, len(plain))
        self.work.report(0.3)
        labels = regions.find(
            self.pixels, int(np.clip(self.budget // (5 * _LEAST_STREAM), 1, MOST_LABELS))
        )
        lost = regions.block_means(
            (self.grey[..., 0] - self.seen(base)[..., 0].astype(np.float32)) ** 2
        )
        labels = regions.tidied(np.where(lost > _LEAST_LOST, labels, 0), MOST_LABELS)
        if not labels.any():
            return plain
        seen = self.seen(self.base(self.reserved(labels)))
        added = self.tried(
            labels, self.streams(labels, self.share(labels)), seen, self.work.stage(0.35, 0.9)
        )
        labels = self.helped(labels, seen, added)
        if not labels.any() or _covered(labels) > _MOST_OVERLAP:
            return plain
        strength = self.strength(seen, added * regions.enlarged(labels > 0, added.shape))
        reserved = self.reserved(labels)
        spare = self.budget - len(self.packed(base := self.base(reserved), 0, reserved))
        each = self.share(labels) + max(spare // int(labels.max()) - 1, 0)
        data = self.packed(base, strength, [reserved[0], *self.streams(labels, each)])
        return data if len(data) <= self.budget else plain


def encode(codes: np.ndarray, pixel_type: str, budget: int, host: str, work: Work) -> bytes:
    height, width, channels = codes.shape
    if channels not in (1, 3):
        raise InputError("a photograph must be grey or RGB; flatten its alpha first")
    if max(height, width) > lossy.LONGEST_SIDE[host]:
        raise InputError(f"{host} holds sides up to {lossy.LONGEST_SIDE[host]}; cut the image up")
    header = Header("photo", width, height, channels, pixel_type)
    return _Encoder(np.ascontiguousarray(rescaled(codes, 255)), header, budget, host, work).run()


def decode(stream: Stream, seed: int, work: Work, limits: Limits) -> np.ndarray:
    header, fields = stream.header, nested.parse(nested.PHOTO, stream)
    count = len(stream.parts) - 2
    limits.check("textures", count, f"a photograph of {count} textures")
    try:
        base = lossy.expand(fields.base, fields.host, header.channels, header.size)
    except MemoryError:
        raise
    except Exception as error:  # the host's decoder raises whatever it meets
        raise damaged(f"its {fields.host} base layer cannot be read") from error
    if count < 0:
        return base
    labels = unpack_labels(stream.parts[1], regions.grid_of(base.shape))
    if labels.max() != count or _covered(labels) > _MOST_OVERLAP:
        raise damaged("its map does not go with its textures")
    textures = [plane.unpack(nested.inner(stream, 2 + k, limits), limits) for k in range(count)]
    added = restoring.change(restoring.luminance(base), labels, textures, seed << 8, work)
    return restoring.applied(base, added, fields.strength)
