"""Streams to pixels."""

import threading
from dataclasses import replace
from typing import Any

import numpy as np

from texcodec.api import arguments
from texcodec.api.facts import opened
from texcodec.datatypes import Box, Shape
from texcodec.decoder.contents import content_of
from texcodec.decoder.plane import plane_of
from texcodec.decoder.texture import Texture
from texcodec.errors import InputError
from texcodec.files.arrays import from_codes, squeezed, to_codes
from texcodec.files.reading import ImageLike, read_image
from texcodec.limits import DEFAULT_LIMITS, Limits
from texcodec.material import table
from texcodec.material.channels import MapsPlane, separated
from texcodec.models.tiles import SMALLEST_TILE
from texcodec.models.tone.synthesis import finished
from texcodec.numerics import noise
from texcodec.tiling.planes import Plane
from texcodec.tiling.view import View, scaled
from texcodec.work import DEFAULT_EFFORT, Progress, Work

Window = tuple[int, int, int, int]
"""x, y, width, height."""
_NO_VOLUME = "a volume is decoded whole, from a plain hb stream and from noise"
_STEERED_COST = 64
"""A steered pixel is synthesised, and takes about the memory of this many that are covered."""


def solid(
    texture: Texture, size: tuple[int, ...], seed: int, work: Work, limits: Limits
) -> np.ndarray:
    """Grow (depth, height, width, channels) code values, for a `size` of (width, height, depth)."""
    if texture.model != "hb":
        raise InputError(f"a {texture.model} stream cannot grow a volume; encode with the model hb")
    from texcodec.models.hb.solid import grow_solid

    what = f"a volume of {'x'.join(map(str, size))}, which counts 16-fold,"
    channels = len(texture.parameters.colour.mean)
    limits.check("output_pixels", 16 * size[0] * size[1] * size[2] * -(-channels // 4), what)
    volume = grow_solid(texture.parameters, (size[2], size[1], size[0]), noise.key(seed), work)
    return finished(volume, texture.tone)


class Decoder:
    """A stream that is opened once, to decode many windows of the same output.

    What it has grown is kept for later windows, and windows agree where they overlap.

    Args:
        data: A stream of a texture, a material or a photograph.
        size: The output's (width, height). By default, the source's times `scale`. (width, height,
            depth) grows a volume from an `hb` stream. A photograph has one size only. With no size,
            windows look into an endless plane.
        scale: Output pixels to each of the source's, from 1/64 to 1. Sizes and windows count output
            pixels.
        seed: Another integer gives another sample.
        tileable: Where the stream holds a layout that does not wrap around, give a new sample that
            does.
        effort: From 1 to 9. Two more doubles the rounds of synthesis; `filters` has none.
        threads: By default, all cores. It never changes the result.
        start: An image from whose brightness a `ps`, `hb`, `cascade` or `filters` texture is
            grown, instead of from noise alone. It is resized to `size`, by default its own.
        limits: Bounds on what is read and made.

    Raises:
        InputError: An argument cannot be used with this stream, or it is a detail layer.
        StreamError: The stream is damaged, or of a newer version.
        LimitError: The stream or `start` holds more than `limits` allow.

    >>> plane = texcodec.Decoder(texcodec.encode(gravel, model="hb"), seed=7)
    >>> left, right = plane.window(10**9, 0, 32, 32), plane.window(10**9 + 16, 0, 32, 32)
    >>> np.array_equal(left[:, 16:], right[:, :16])
    True
    """

    def __init__(
        self,
        data: bytes,
        *,
        size: tuple[int, ...] | None = None,
        scale: float = 1,
        seed: int = 0,
        tileable: bool = False,
        effort: int = DEFAULT_EFFORT,
        threads: int | None = None,
        start: ImageLike | None = None,
        limits: Limits = DEFAULT_LIMITS,
    ) -> None:
        stream, self._limits = opened(data, limits), limits
        self._size = None if size is None else arguments.size_of(size, volume=True)
        self._seed, self._tileable = arguments.whole(seed, "seed"), tileable
        self._scale = arguments.scale_of(scale)
        self._work = arguments.work_of(effort, threads, None)
        self._start = None if start is None else to_codes(read_image(start, limits))
        self._planes: dict[Shape | None, Plane] = {}
        self._lock = threading.Lock()
        self._header = header = stream.header
        self._content = content_of(stream)
        self._maps = table.read(stream) if header.holds == "material" else []
        self._source_shape = header.height, header.width
        self._default_size = scaled(self._source_shape, self._scale)[::-1]
        if header.holds == "photo":
            if self._size not in (None, self._default_size) or start is not None or tileable:
                raise InputError(
                    "a photograph decodes only as itself, at {}x{}; use a window to crop it, or "
                    "a scale to reduce it".format(*self._default_size)
                )
            self._size = self._default_size
        if self._start is not None:
            self._source_shape = self._start.shape[0], self._start.shape[1]
            self._size = self._size or scaled(self._source_shape, self._scale)[::-1]

    @property
    def size(self) -> tuple[int, ...]:
        """The whole output's (width, height), or (width, height, depth), in output pixels.

        >>> texcodec.Decoder(texcodec.encode(gravel, model="hb"), scale=0.25).size
        (16, 16)
        """
        return self._size or self._default_size

    def _view(self, shape: Shape | None) -> View:
        """The view of an output of `shape`, or of an endless one if that is None."""
        view = View.of(self._source_shape, shape, self._scale, self._seed, self._tileable)
        if self._start is None or not view.shape:
            return view
        height, width = view.shape
        what = f"a steered output of {width}x{height}, which counts {_STEERED_COST}-fold,"
        tile = max(height, SMALLEST_TILE) * max(width, SMALLEST_TILE)
        count = _STEERED_COST * tile * -(-self._header.channels // 4)
        self._limits.check("output_pixels", count, what)
        return replace(view, start=_resized(self._start, view.shape))

    def _check_limits(self, shape: Shape) -> Shape:
        """Check the limits for an output of `shape`, and return the shape at which it is grown."""
        full_scale = scaled(shape, 1 / self._scale)
        grown = shape if self._content.is_whole else full_scale
        channels = table.channel_count(self._maps) or self._header.channels
        arguments.check_output(grown[::-1], channels, self._limits)
        if self._header.holds == "photo":  # which is decoded whole, for any window
            arguments.check_output(self._header.size, channels, self._limits)
        if not self._planes:
            self._content.check(self._limits, full_scale[0] * full_scale[1] * channels)
        return grown

    def _volume(self, size: tuple[int, ...], window: Window | None, work: Work) -> np.ndarray:
        texture = self._content
        if window is not None or self._start is not None or type(texture) is not Texture:
            raise InputError(_NO_VOLUME)
        if self._scale != 1:
            raise InputError("a volume cannot be scaled; leave the scale out")
        return solid(texture, size, self._seed, work, self._limits)

    def _look(self, window: Window | None, work: Work) -> tuple[Plane, Box, Shape | None, Work]:
        """Return a window's plane and box, the output's shape or None, and the work left."""
        size = self._size or (self._default_size if window is None else None)
        shape = (size[1], size[0]) if size else None
        box = arguments.box_of(
            (0, 0, *size) if window is None and size else window, "window", shape
        )
        grown = self._check_limits(box[2:])
        build_share = 1 / (1 + grown[0] * grown[1] / 2**24)
        with self._lock:
            if shape not in self._planes:
                view = self._view(shape)
                self._planes[shape] = plane_of(self._content, view, work.stage(0, build_share))
        return self._planes[shape], box, shape, work.stage(build_share, 1)

    def decode(
        self, window: Window | None = None, *, progress: Progress | None = None
    ) -> np.ndarray:
        """Return the whole output, or a window of it.

        Args:
            window: The (x, y, width, height) to return. By default, the whole output. If the
                decoder was given no `size`, it looks into an endless plane.
            progress: A function that is given the share done, from 0 to 1.

        Returns:
            An array in the source's dtype, shaped as `texcodec.decode` describes.

        Raises:
            InputError: The window is empty or leaves the output, or the stream's model cannot grow
                a volume or follow `start`.
            StreamError: A part of the stream that is first read now is damaged.
            LimitError: The synthesis or the output would take more than the limits allow.

        >>> decoder = texcodec.Decoder(texcodec.encode(gravel, model="hb"), size=(100, 60))
        >>> np.array_equal(decoder.decode((10, 20, 30, 40)), decoder.decode()[20:60, 10:40])
        True
        """
        work = replace(self._work, progress=progress)
        if len(self.size) == 3:
            codes = self._volume(self.size, window, work)
        else:
            plane, box, _, rest = self._look(window, work)
            codes = plane.render(box, rest)
            work.report(1)
        return squeezed(from_codes(codes, self._header.pixel_type))

    def window(self, x: int, y: int, width: int, height: int) -> np.ndarray:
        """Return one window. This is short for `decode((x, y, width, height))`.

        Args:
            x: The left column. In an endless plane it may be negative.
            y: The top row, likewise.
            width: In output pixels.
            height: In output pixels.

        Returns:
            A (height, width) or (height, width, channels) array in the source's dtype.

        Raises:
            InputError: The window is empty, or leaves the output.
            StreamError: A part of the stream that is first read now is damaged.
            LimitError: The synthesis or the output would take more than the limits allow.

        >>> texcodec.Decoder(texcodec.encode(gravel, model="hb")).window(10**9, -500, 32, 16).shape
        (16, 32)
        """
        return self.decode((x, y, width, height))

    def maps(
        self, window: Window | None = None, *, progress: Progress | None = None
    ) -> dict[str, np.ndarray]:
        """Return a material's maps, whole or in a window.

        Args:
            window: The (x, y, width, height) to return, as in `decode`, in pixels of the largest
                map.
            progress: A function that is given the share done, from 0 to 1.

        Returns:
            The maps by name, each in its own dtype. Smaller maps keep their proportion to the
            largest.

        Raises:
            InputError: The stream is no material, or the window is empty or leaves the output.
            LimitError: The synthesis or the output would take more than the limits allow.

        >>> data = texcodec.encode_material({"color": gravel}, model="hb", max_bytes=200)
        >>> texcodec.Decoder(data).maps((0, 0, 32, 16))["color"].shape
        (16, 32)
        """
        if not self._maps:
            raise InputError("this stream is not a material; use decode")
        if len(self.size) == 3:
            raise InputError(_NO_VOLUME)
        work = replace(self._work, progress=progress)
        plane, box, shape, rest = self._look(window, work)
        if isinstance(plane, MapsPlane):
            maps = plane.separated(box, rest)
        else:
            maps = separated(self._maps, self._header, plane.render(box, rest), box, shape)
        work.report(1)
        return maps


def _resized(codes: np.ndarray, shape: Shape) -> np.ndarray:
    """The brightness of (h, w, channels) code values, resized to (*shape, 1) float32."""
    from PIL import Image

    grey = Image.fromarray(
        codes[..., : 3 if codes.shape[2] >= 3 else 1].mean(axis=2, dtype=np.float32)
    )
    return np.asarray(grey.resize((shape[1], shape[0]), Image.Resampling.BICUBIC))[..., None]


def decode(
    data: bytes,
    *,
    size: tuple[int, ...] | None = None,
    scale: float = 1,
    seed: int = 0,
    window: Window | None = None,
    tileable: bool = False,
    effort: int = DEFAULT_EFFORT,
    threads: int | None = None,
    start: ImageLike | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> np.ndarray:
    """Grow a texture from a stream, at any size.

    The stream, size, scale, seed and effort decide the pixels. At the source's size with seed 0, a
    stream that holds the whole layout shows it; anything else is a new sample. The output tiles,
    with the exceptions in docs/usage.md. For many windows, use a `Decoder`.

    Args:
        data: A stream of a texture, a material or a photograph.
        size: The output's (width, height). By default, the source's times `scale`. (width, height,
            depth) grows a volume from an `hb` stream. A photograph has one size only.
        scale: Output pixels to each of the source's, from 1/64 to 1. Sizes and windows count output
            pixels.
        seed: Another integer gives another sample.
        window: The (x, y, width, height) of the output to return. With no `size` it looks into an
            endless plane, and x and y may be negative.
        tileable: Where the stream holds a layout that does not wrap around, give a new sample that
            does.
        effort: From 1 to 9. Two more doubles the rounds of synthesis; `filters` has none.
        threads: By default, all cores. It never changes the result.
        start: An image from whose brightness a `ps`, `hb`, `cascade` or `filters` texture is
            grown, instead of from noise alone. It is resized to `size`, by default its own.
        progress: A function that is given the share done, from 0 to 1.
        limits: Bounds on what is read and made.

    Returns:
        An array in the source's dtype: (height, width) for grey, and otherwise (height, width,
        channels). A volume has its depth as a further, first axis. A material has the channels of
        all its maps, colour first.

    Raises:
        InputError: An argument cannot be used with this stream, or it is a detail layer.
        StreamError: The stream is damaged, or of a newer version.
        LimitError: The stream or the output would take more than `limits` allow.

    >>> data = texcodec.encode(gravel, model="hb")
    >>> pixels = texcodec.decode(data, size=(100, 60))
    >>> pixels.shape, pixels.dtype.name
    ((60, 100), 'uint8')
    >>> np.array_equal(pixels, texcodec.decode(data, size=(100, 60), seed=1))
    False
    """
    decoder = Decoder(
        data,
        size=size,
        scale=scale,
        seed=seed,
        tileable=tileable,
        effort=effort,
        threads=threads,
        start=start,
        limits=limits,
    )
    return decoder.decode(window, progress=progress)


def decode_material(
    data: bytes, *, window: Window | None = None, progress: Progress | None = None, **settings: Any
) -> dict[str, np.ndarray]:
    """Grow a material's maps from a stream, at any size.

    Args:
        data: A stream from `encode_material`.
        window: The (x, y, width, height) to return, as in `decode`, in pixels of the largest map.
        progress: A function that is given the share done, from 0 to 1.
        **settings: The keywords of `Decoder`, such as `size`, `scale`, `seed` and `limits`. `size`
            is that of the largest map.

    Returns:
        The maps by name, each in its own dtype. Smaller maps keep their proportion to the largest.

    Raises:
        InputError: The stream is no material, or an argument cannot be used.
        StreamError: The stream is damaged, or of a newer version.
        LimitError: The stream or the output would take more than `limits` allow.

    >>> maps = {"color": gravel, "height": gravel * np.uint16(257)}
    >>> data = texcodec.encode_material(maps, model="hb", max_bytes=200)
    >>> height = texcodec.decode_material(data, size=(96, 48))["height"]
    >>> height.shape, height.dtype.name
    ((48, 96), 'uint16')
    """
    return Decoder(data, **settings).maps(window, progress=progress)
