"""Texture into an image that already has pixels."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import ndimage

from texcodec.api import arguments
from texcodec.api.encoding import encode
from texcodec.api.facts import opened
from texcodec.decoder import plane
from texcodec.decoder.plane import Texture
from texcodec.editing import fill as filling
from texcodec.errors import InputError
from texcodec.files.arrays import from_codes, rescaled, squeezed, to_codes, with_channels
from texcodec.files.reading import ImageLike, read_image, read_mask
from texcodec.limits import DEFAULT_LIMITS, Limits
from texcodec.stream.container import MATERIALS, Header
from texcodec.work import DEFAULT_EFFORT, Progress, Work

_SURROUNDINGS = 64
"""The least distance from a hole within which its texture is learned."""
_LEARNED_BYTES = 8192


def texture_in(data: bytes, limits: Limits) -> tuple[Header, Texture]:
    stream = opened(data, limits)
    if stream.header.kind in ("photo", *MATERIALS):
        kind = "photo" if stream.header.kind == "photo" else "material"
        raise InputError(f"this stream is a {kind}; a single texture is needed here")
    return stream.header, plane.unpack(stream, limits)


def converted(codes: np.ndarray, channels: int, peak: int) -> np.ndarray:
    return with_channels(rescaled(codes, peak), channels)


def _edited(
    edit: Callable[..., None],
    texture: Texture,
    pixels: np.ndarray,
    mask: np.ndarray,
    seed: int,
    work: Work,
) -> np.ndarray:
    """A copy of `pixels`, changed under the mask and nowhere else."""
    out = np.array(pixels, pixels.dtype.name, order="C")
    codes = to_codes(out)
    convert = partial(converted, channels=codes.shape[2], peak=int(np.iinfo(codes.dtype).max))
    edit(texture, codes, mask, convert, arguments.whole(seed, "seed"), work)
    if codes is not out:
        out[mask] = from_codes(codes[mask], out.dtype.name)
    work.report(1)
    return out


def _shaped_like(image: ImageLike, out: np.ndarray) -> np.ndarray:
    return out if isinstance(image, np.ndarray) and image.ndim == 3 else squeezed(out)


def _around(hole: np.ndarray) -> np.ndarray:
    reach = max(_SURROUNDINGS, round(0.75 * np.count_nonzero(hole) ** 0.5))
    rows, columns = (np.flatnonzero(hole.any(axis=axis)) for axis in (1, 0))
    box = np.s_[
        max(rows[0] - reach, 0) : rows[-1] + reach, max(columns[0] - reach, 0) : columns[-1] + reach
    ]
    around = np.zeros_like(hole)
    around[box] = ndimage.maximum_filter(hole[box], 2 * reach + 1) & ~hole[box]
    if np.count_nonzero(around) < arguments.SMALLEST_SIDE**2:
        raise InputError("the mask leaves too little to learn the texture from; give a stream")
    return around


def fill(
    data: bytes | None,
    image: ImageLike,
    mask: ImageLike,
    *,
    seed: int = 0,
    effort: int = DEFAULT_EFFORT,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> np.ndarray:
    """`image` with texture where `mask` is true, continuing the rest, which is untouched.

    With None for `data` the texture is learned from around the hole.
    """
    work, pixels = arguments.work_of(effort, threads, progress), read_image(image, limits)
    hole = read_mask(mask, pixels.shape, limits)
    if data is None:
        if not hole.any():
            return _shaped_like(image, pixels.copy())
        data = _learned(pixels, _around(hole), work.stage(0, 0.5), limits)
        work = work.stage(0.5, 1)
    _, texture = texture_in(data, limits)
    return _shaped_like(
        image, _edited(filling.fill, texture, arguments.masked(pixels, ~hole), hole, seed, work)
    )


def _learned(pixels: np.ndarray, mask: np.ndarray | None, work: Work, limits: Limits) -> bytes:
    return encode(
        pixels,
        model="hybrid",
        max_bytes=_LEARNED_BYTES,
        mask=mask,
        progress=work.progress,
        limits=limits,
    )


def extend(
    image: ImageLike,
    size: tuple[int, int],
    *,
    data: bytes | None = None,
    seed: int = 0,
    effort: int = DEFAULT_EFFORT,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> np.ndarray:
    """`image` in the centre of `size`, with its own texture, or that of `data`, around it."""
    work, pixels = arguments.work_of(effort, threads, progress), read_image(image, limits)
    (width, height), (tall, wide, channels) = arguments.size_of(size), pixels.shape
    if width < wide or height < tall:
        raise InputError(
            f"the image is {wide}x{tall}, more than {width}x{height}; ask for a larger size"
        )
    arguments.check_output((width, height), channels, limits)
    data = _learned(pixels, None, work.stage(0, 0.2), limits) if data is None else data
    margins = [(more // 2, more - more // 2) for more in (height - tall, width - wide)]
    canvas = np.pad(pixels, [*margins, (0, 0)])
    added = np.pad(np.zeros((tall, wide), bool), margins, constant_values=True)
    _, texture = texture_in(data, limits)
    return _shaped_like(
        image, _edited(filling.fill, texture, canvas, added, seed, work.stage(0.2, 1))
    )


def refine(
    data: bytes,
    image: ImageLike,
    *,
    mask: ImageLike | None = None,
    seed: int = 0,
    effort: int = DEFAULT_EFFORT,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> np.ndarray:
    """A blurred decode with its texture put back. Its layout and its lighting stay."""
    from texcodec.editing.refine import refine as put_back

    work, pixels = arguments.work_of(effort, threads, progress), read_image(image, limits)
    inside = (
        np.ones(pixels.shape[:2], bool) if mask is None else read_mask(mask, pixels.shape, limits)
    )
    _, texture = texture_in(data, limits)
    return _shaped_like(image, _edited(put_back, texture, pixels, inside, seed, work))
