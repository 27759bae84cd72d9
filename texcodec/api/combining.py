"""Mixing, blending and comparing two textures, and lighting a material."""

from dataclasses import replace
from functools import partial
from numbers import Real

import numpy as np

from texcodec.api import arguments
from texcodec.api.editing import converted, texture_in
from texcodec.decoder.plane import plane_of
from texcodec.errors import BudgetError, InputError
from texcodec.files.arrays import from_codes, has_alpha, squeezed, to_codes
from texcodec.files.masks import read_weights
from texcodec.files.reading import ImageLike, read_image
from texcodec.limits import DEFAULT_LIMITS, Limits
from texcodec.material.loading import MaterialLike, load
from texcodec.metrics.zooms import Reference
from texcodec.models.protocol import packed
from texcodec.numerics import noise
from texcodec.stream.container import PIXEL_TYPES, Header
from texcodec.tiling.view import View
from texcodec.versions import KINDS
from texcodec.work import DEFAULT_EFFORT, Progress, Work

_MIXABLE = tuple(name for name, kind in KINDS.items() if kind.statistical)
_LEAST_DEFAULT_BYTES = {"ps": 384, "hb": 128}
"""Of a mixture, by model. Both ends are quantised already, and coarse steps on top would show."""


def _common(first: Header, second: Header) -> Header:
    """`first`, with enough channels and depth to hold either stream's pixels."""
    counts = first.channels, second.channels
    channels = max(counts)
    if channels <= 4:
        channels = max(n - has_alpha(n) for n in counts) + any(map(has_alpha, counts))
    pixel_type = max(first.pixel_type, second.pixel_type, "uint8", key=PIXEL_TYPES.index)
    return replace(first, channels=channels, pixel_type=pixel_type, version=1)


def mix(
    a: bytes,
    b: bytes,
    weight: float = 0.5,
    *,
    patchy: bool = False,
    max_bytes: int | None = None,
    format_version: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> bytes:
    """Make the stream of a texture that lies between two others.

    Of `cascade` and `filters` only the statistics of the fine detail are taken, and no layout. The
    wide features of a large source are not mixed.

    Args:
        a: A `ps`, `hb`, `cascade` or `filters` stream, grey or colour.
        b: Another.
        weight: From 0, which is `a`, to 1, which is `b`.
        patchy: For two `hb` streams: average their histograms, as if a collage of the two had been
            analysed.
        max_bytes: The result is never longer. By default it may be as long as the longer of the
            two, or take 384 bytes for `ps` and 128 for `hb` if that is more.
        format_version: As in `encode`.
        limits: Bounds on what is read and made.

    Returns:
        The stream. At weight 0 or 1 that is `a` or `b` itself, if the other arguments allow it.

    Raises:
        InputError: A stream is of another model or no single texture, or `weight` is not in 0..1.
        BudgetError: `max_bytes` is too small. Its `smallest` is the least that works.
        StreamError: A stream is damaged, or of a newer version.
        LimitError: A stream would take more than `limits` allow.

    >>> dark, bright = (texcodec.encode(gravel // 2 + lift, model="hb") for lift in (0, 120))
    >>> streams = dark, texcodec.mix(dark, bright, 0.5), bright
    >>> low, middle, high = (texcodec.decode(data).mean() for data in streams)
    >>> bool(low < middle < high)
    True
    """
    from texcodec.editing import mixing  # which imports SciPy

    if not isinstance(weight, Real) or not 0 <= weight <= 1:
        raise InputError(f"the weight must be from 0 to 1, not {weight!r}")
    (first, one), (second, other) = texture_in(a, limits), texture_in(b, limits)
    one, other = (texture if patchy else texture.as_statistics(Work()) for texture in (one, other))
    allowed, budget = ("hb",) if patchy else _MIXABLE, arguments.budget_of(max_bytes)
    for texture in (one, other):
        if texture.model not in allowed:
            raise InputError(
                f"a {texture.model} stream cannot be mixed{' in patches' * patchy}; "
                f"encode both with {' or '.join(allowed)}, or use blend"
            )
    end, version = (bytes(b), second.version) if weight else (bytes(a), first.version)
    old_enough = version <= arguments.version_of(format_version)
    if weight in (0, 1) and old_enough and (budget is None or len(end) <= budget):
        return end
    header, template = _common(first, second), other if other.model == "ps" else one
    ends = [mixing.comparable(texture, template, Work()) for texture in (one, other)]
    convert = partial(converted, channels=header.channels, peak=header.peak)
    parameters = mixing.mixed(ends[0], ends[1], float(weight), convert, patchy)
    by_default = max(len(a), len(b), _LEAST_DEFAULT_BYTES[template.model])
    allowance = by_default if budget is None else budget
    data = packed(template.model, parameters, header, allowance)
    if budget is not None and len(data) > budget:
        raise BudgetError(budget, len(data))
    return data


def blend(
    a: bytes,
    b: bytes,
    mask: ImageLike,
    *,
    seed: int = 0,
    effort: int = DEFAULT_EFFORT,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> np.ndarray:
    """Join decodes of two textures along a mask.

    They are joined in a Laplacian pyramid. Each band is scaled back to full contrast, so that the
    join is not washed out.

    Args:
        a: The stream of the texture where the mask is black. It may be of any model.
        b: The stream of the texture where the mask is white.
        mask: An image of weights, in which grey gives some of each. It sets the output's size.
        seed: Another integer gives another sample.
        effort: From 1 to 9. Two more doubles the rounds of synthesis.
        threads: By default, all cores. It never changes the result.
        progress: A function that is given the share done, from 0 to 1.
        limits: Bounds on what is read and made.

    Returns:
        An array of the mask's height and width, with the channels and dtype to hold either texture.

    Raises:
        InputError: A stream is no single texture, or another argument cannot be used.
        StreamError: A stream is damaged, or of a newer version.
        LimitError: A stream or the output, which counts 8-fold, is past `limits`.

    >>> dark, bright = (texcodec.encode(gravel // 2 + lift, model="hb") for lift in (0, 120))
    >>> pixels = texcodec.blend(dark, bright, np.tile(np.linspace(0, 1, 96), (32, 1)))
    >>> pixels.shape, bool(pixels[:, :16].mean() < pixels[:, -16:].mean())
    ((32, 96), True)
    """
    from texcodec.editing import mixing

    work, seed = arguments.work_of(effort, threads, progress), arguments.whole(seed, "seed")
    weights, ends = read_weights(mask, limits), [texture_in(data, limits) for data in (a, b)]
    header, (height, width) = _common(ends[0][0], ends[1][0]), weights.shape
    what = f"a blend of {width}x{height}, which counts 8-fold,"
    limits.check("output_pixels", 8 * height * width, what)
    images = []
    for index, (_, texture) in enumerate(ends):
        view = View.new((height, width), noise.key(seed, index))
        plane = plane_of(texture, view, work.stage(index / 2, (index + 1) / 2))
        codes = plane.render((0, 0, height, width), replace(work, progress=None))
        images.append(converted(codes, header.channels, header.peak).astype(np.float32))
    joined = mixing.blended(images[0], images[1], from_codes(weights, "float32")[..., None])
    codes = np.clip(np.round(joined), 0, header.peak).astype(np.min_scalar_type(header.peak))
    work.report(1)
    return squeezed(from_codes(codes, header.pixel_type))


def light(maps: MaterialLike, *, limits: Limits = DEFAULT_LIMITS) -> np.ndarray:
    """Render a material as a flat sheet under a low sun.

    Args:
        maps: The path of a folder or a zip, or a dict from names to images, such as
            `decode_material` returns. Roles are found as in `encode_material`.
        limits: Bounds on what is read and made.

    Returns:
        A (height, width, 3) uint8 picture, of the size of the largest map.

    Raises:
        InputError: `maps` holds no material, or two; or a map cannot be used.
        LimitError: A map, the folder or the zip is larger than `limits` allow.

    >>> picture = texcodec.light({"color": gravel, "height": gravel})
    >>> picture.shape, picture.dtype.name
    ((64, 64, 3), 'uint8')
    """
    from texcodec.material.lighting import lit

    return lit(load(maps, set(), limits))


def distance(source: ImageLike, decoded: ImageLike, *, limits: Limits = DEFAULT_LIMITS) -> float:
    """Measure how unlike two textures look, wherever things lie in them.

    This is a sliced Wasserstein distance between local descriptors; see docs/experiments.md. A
    source past 256x256 is compared from close up to far away.

    Args:
        source: The reference image, of at least 16x16 pixels.
        decoded: The image to score, of at least 16x16 pixels. Its size may differ.
        limits: Bounds on what is read and made.

    Returns:
        0 for equal images, and about 20 for two real crops of one texture.

    Raises:
        InputError: An image cannot be read, or is too small.
        LimitError: An image is larger than `limits` allow.

    >>> texcodec.distance(gravel, gravel)
    0.0
    >>> moved, flat = np.roll(gravel, 20, axis=1), np.full_like(gravel, 128)
    >>> texcodec.distance(gravel, moved) < texcodec.distance(gravel, flat)
    True
    """
    images = []
    for image in (source, decoded):
        pixels = read_image(image, limits)
        arguments.selection(pixels.shape, None, None, limits)
        images.append(to_codes(pixels))
    return Reference(images[0]).distance(images[1])
