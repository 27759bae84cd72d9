"""Putting texture into an existing image: `fill`, `extend` and `refine`."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from texcodec.api import arguments
from texcodec.api.encoding import encode
from texcodec.api.facts import opened
from texcodec.datatypes import rounded
from texcodec.decoder.texture import Texture, unpack
from texcodec.encoder.choice import surroundings_model
from texcodec.errors import InputError, warn
from texcodec.files.arrays import from_codes, has_alpha, rescaled, squeezed, to_codes, with_channels
from texcodec.files.masks import read_mask
from texcodec.files.originals import Original, read_original
from texcodec.files.profiles import from_srgb
from texcodec.files.reading import ImageLike
from texcodec.limits import DEFAULT_LIMITS, Limits
from texcodec.stream.container import Header
from texcodec.work import DEFAULT_EFFORT, Progress, Work

_LEARNED_BYTES = 8192
"""The budget of the stream that is made of a hole's surroundings, if they cannot be quilted."""
_NEARLY_OPAQUE = 0.98
"""A pixel of at least this alpha is no part of a hole."""


def texture_in(data: bytes, limits: Limits) -> tuple[Header, Texture]:
    """Parse a stream that must hold a single texture, and check its cost against `limits`."""
    stream = opened(data, limits)
    if stream.header.holds != "texture":
        kind = stream.header.holds.replace("detail", "detail layer")
        raise InputError(f"this stream is a {kind}; a single texture is needed here")
    (texture := unpack(stream)).check(limits)
    return stream.header, texture


def converted(codes: np.ndarray, channels: int, peak: int) -> np.ndarray:
    """Code values at another depth, and with another number of channels."""
    return with_channels(rescaled(codes, peak), channels)


def _converter(codes: np.ndarray, profile: bytes = b"") -> Callable[[np.ndarray], np.ndarray]:
    """A function that gives a decode the depth, channels and ICC profile of the image `codes`."""
    plain = partial(converted, channels=codes.shape[2], peak=int(np.iinfo(codes.dtype).max))
    return (lambda decoded: from_srgb(plain(decoded), profile)) if profile else plain


def _edited(pixels: np.ndarray, mask: np.ndarray, edit: Callable[[np.ndarray], None]) -> np.ndarray:
    """A copy of `pixels` whose code values `edit` has changed, under the mask and nowhere else."""
    out = np.array(pixels, pixels.dtype.name, order="C")
    if mask.any():
        edit(codes := to_codes(out))
        if codes is not out:
            out[mask] = from_codes(codes[mask], out.dtype.name)
    return out


def _result(source: Original, out: np.ndarray, work: Work) -> np.ndarray:
    """Report the work as done, and give `out` the axes that the caller's image had."""
    work.report(1)
    return out if source.has_channel_axis else squeezed(out)


def _selected(mask: ImageLike, shape: tuple[int, ...], limits: Limits, hole: bool) -> np.ndarray:
    """Read a mask, and warn if it is useless. The mask of a `hole` includes its soft edges."""
    inside = read_mask(mask, shape, limits, soft_edges=hole)
    if not inside.any():
        warn("the mask selects nothing, so nothing changes; make it white where to write")
    elif hole and inside.all():
        warn("the mask selects everything, so none of the image is kept")
    return inside


def _transparent(pixels: np.ndarray) -> np.ndarray:
    """The (h, w) mask of the pixels that are not opaque."""
    if not has_alpha(pixels.shape[2]):
        raise InputError("the image has no transparency to fill; give a mask")
    alpha = to_codes(pixels[..., -1])
    if not (hole := alpha < _NEARLY_OPAQUE * np.iinfo(alpha.dtype).max).any():
        warn("no pixel is transparent, so nothing is filled; give a mask")
    return hole


def _filled(
    data: bytes | None,
    source: Original,
    hole: np.ndarray,
    tileable: bool,
    seed: int,
    work: Work,
    limits: Limits,
) -> np.ndarray:
    """The source's pixels with the hole filled: from the stream, or else from its surroundings."""
    from texcodec.editing import fill as filling  # which imports SciPy
    from texcodec.editing.holes import bounds_of, surroundings_of

    texture = None if data is None else texture_in(data, limits)[1]
    seed = arguments.whole(seed, "seed")

    def edit(codes: np.ndarray) -> None:
        if texture:
            convert = _converter(codes, source.metadata.profile)
            filling.from_texture(texture, codes, hole, convert, tileable, seed, work)
            return
        if has_alpha(codes.shape[2]) and not hole.all() and not codes[..., -1][~hole].any():
            raise InputError(
                "all that the mask leaves is transparent; "
                "to fill the transparent pixels, use fill with no mask"
            )
        if not filling.from_surroundings(codes, hole, tileable, seed, work):
            around = surroundings_of(hole)
            if np.count_nonzero(around) < arguments.SMALLEST_SIDE**2:
                raise InputError("too little is left to learn the texture from; give a stream")
            learned = encode(
                codes,
                model=surroundings_model(bounds_of(around)[2:]),
                max_bytes=_LEARNED_BYTES,
                mask=around,
                threads=work.threads,
                progress=work.stage(0, 0.4).progress,
                limits=limits,
            )
            learned_texture, rest = texture_in(learned, limits)[1], work.stage(0.4, 1)
            filling.from_texture(
                learned_texture, codes, hole, _converter(codes), tileable, seed, rest
            )

    return _edited(arguments.masked(source.pixels, ~hole), hole, edit)


def _over(top: np.ndarray, under: np.ndarray) -> np.ndarray:
    """(pixels, 1, channels) colours of `top`, which has an alpha, laid over those of `under`."""
    above, below = to_codes(np.where(top[..., -1:] > 0, top, np.zeros_like(top))), to_codes(under)
    peak = int(np.iinfo(above.dtype).max)
    opacity = above[..., -1:] / np.float32(peak)
    mixed = below + opacity * (above[..., :-1] - below.astype(np.float32))
    return from_codes(rounded(mixed, peak), top.dtype.name)


def fill(
    data: bytes | None,
    image: ImageLike | Original,
    mask: ImageLike | None = None,
    *,
    tileable: bool = False,
    seed: int = 0,
    effort: int = DEFAULT_EFFORT,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> np.ndarray:
    """Fill a hole in an image with texture that continues the pixels around it.

    The hole is quilted from patches. A stream that holds the layout of this very hole, or of this
    image, is put in its place. A mask that selects nothing, or everything, gives a warning.

    Args:
        data: A stream of one texture, or None to take the texture from around the hole.
        image: The image with the hole. It keeps its own values and colour profile.
        mask: True in the hole, of which a feathered edge is part. With None the transparent pixels
            are filled, and the image becomes opaque.
        tileable: A hole at an edge continues round the other side.
        seed: Another integer gives another sample.
        effort: From 1 to 9. Two more doubles the rounds of synthesis.
        threads: By default, all cores. It never changes the result.
        progress: A function that is given the share done, from 0 to 1.
        limits: Bounds on what is read and made.

    Returns:
        A new array of the image's shape and dtype. Outside the hole it is exactly the image.

    Raises:
        InputError: There is neither a mask nor an alpha, too little is left to learn the texture
            from, the stream is no single texture, or another argument cannot be used.
        StreamError: The stream is damaged, or of a newer version.
        LimitError: The image or the stream would take more than `limits` allow.

    >>> hole = np.zeros((64, 64), bool)
    >>> hole[24:40, 24:40] = True
    >>> filled = texcodec.fill(texcodec.encode(gravel, model="hb"), gravel * ~hole, hole)
    >>> np.array_equal(filled[~hole], gravel[~hole]), bool(filled[hole].any())
    (True, True)
    """
    work, source = arguments.work_of(effort, threads, progress), read_original(image, limits)
    pixels = source.pixels
    if mask is not None:
        hole = _selected(mask, pixels.shape, limits, hole=True)
        return _result(source, _filled(data, source, hole, tileable, seed, work, limits), work)
    hole, colours = _transparent(pixels), replace(source, pixels=pixels[..., :-1])
    out = _filled(data, colours, hole, tileable, seed, work, limits)
    if hole.any():
        out[hole] = _over(pixels[hole][:, None], out[hole][:, None])[:, 0]
    opaque = from_codes(np.full(hole.shape, 255, np.uint8), out.dtype.name)
    return _result(source, np.dstack([out, opaque]), work)


def extend(
    image: ImageLike | Original,
    size: tuple[int, int],
    *,
    data: bytes | None = None,
    seed: int = 0,
    effort: int = DEFAULT_EFFORT,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> np.ndarray:
    """Put an image in the centre of a larger one, and fill the margins as `fill` does.

    Args:
        image: The image to extend. It keeps its own values and colour profile.
        size: The result's (width, height). Neither may be less than the image's.
        data: A stream of the texture for the margins. By default, the image's own texture.
        seed: Another integer gives another sample.
        effort: From 1 to 9. Two more doubles the rounds of synthesis.
        threads: By default, all cores. It never changes the result.
        progress: A function that is given the share done, from 0 to 1.
        limits: Bounds on what is read and made.

    Returns:
        A new array of that size, with the image's channels and dtype. Where the margins cannot be
        equal, the right and the bottom ones are a pixel wider.

    Raises:
        InputError: `size` is smaller than the image, the image is too small to learn the texture
            from, the stream is no single texture, or another argument cannot be used.
        StreamError: The stream is damaged, or of a newer version.
        LimitError: The image, the stream or the output would take more than `limits` allow.

    >>> wider = texcodec.extend(gravel, (96, 64), data=texcodec.encode(gravel, model="hb"))
    >>> wider.shape, np.array_equal(wider[:, 16:80], gravel)
    ((64, 96), True)
    """
    work, source = arguments.work_of(effort, threads, progress), read_original(image, limits)
    width, height = arguments.size_of(size)
    image_height, image_width, channels = source.pixels.shape
    if width < image_width or height < image_height:
        raise InputError(
            f"the image is {image_width}x{image_height}, more than {width}x{height}; "
            "ask for a larger size"
        )
    arguments.check_output((width, height), channels, limits)
    margins = [
        (more // 2, more - more // 2) for more in (height - image_height, width - image_width)
    ]
    canvas = replace(source, pixels=np.pad(source.pixels, [*margins, (0, 0)]))
    added = np.pad(np.zeros((image_height, image_width), bool), margins, constant_values=True)
    return _result(source, _filled(data, canvas, added, False, seed, work, limits), work)


def refine(
    data: bytes,
    image: ImageLike | Original,
    *,
    mask: ImageLike | None = None,
    seed: int = 0,
    effort: int = DEFAULT_EFFORT,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> np.ndarray:
    """Put texture back into a blurred decode, and keep its layout, lighting and black bars.

    Args:
        data: A stream of the texture that the image has lost.
        image: The blurred decode. It keeps its own colour profile.
        mask: True at the pixels that may change. By default, all of them. A mask that selects
            nothing gives a warning.
        seed: Another integer gives another sample.
        effort: From 1 to 9. Two more doubles the rounds of synthesis.
        threads: By default, all cores. It never changes the result.
        progress: A function that is given the share done, from 0 to 1.
        limits: Bounds on what is read and made.

    Returns:
        A new array of the image's shape and dtype. Outside the mask it is exactly the image.

    Raises:
        InputError: The stream is no single texture, or another argument cannot be used.
        StreamError: The stream is damaged, or of a newer version.
        LimitError: The image or the stream would take more than `limits` allow.

    >>> from scipy.ndimage import gaussian_filter
    >>> blurred = gaussian_filter(gravel, 2)
    >>> refined = texcodec.refine(texcodec.encode(gravel, model="hb"), blurred)
    >>> texcodec.distance(gravel, refined) < texcodec.distance(gravel, blurred)
    True
    """
    from texcodec.editing import bars
    from texcodec.editing.holes import within
    from texcodec.editing.refine import refine as put_back

    work, source = arguments.work_of(effort, threads, progress), read_original(image, limits)
    shape, seed = source.pixels.shape, arguments.whole(seed, "seed")
    inside = (
        np.ones(shape[:2], bool) if mask is None else _selected(mask, shape, limits, hole=False)
    )
    _, texture = texture_in(data, limits)

    def edit(codes: np.ndarray) -> None:
        picture = within(codes, box := bars.picture_of(codes))
        writable = within(inside, box) & ~bars.black_areas(picture)
        put_back(texture, picture, writable, _converter(codes, source.metadata.profile), seed, work)

    return _result(source, _edited(source.pixels, inside, edit), work)
