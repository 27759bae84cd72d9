"""Images to streams."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from texcodec.api import arguments
from texcodec.encoder import search
from texcodec.encoder.evenness import warn_if_no_texture
from texcodec.encoder.texture import Encoder
from texcodec.errors import InputError
from texcodec.files.reading import ImageLike, read_image
from texcodec.limits import DEFAULT_LIMITS, Limits
from texcodec.material import fields, loading
from texcodec.material.encoding import MaterialEncoder
from texcodec.material.loading import MaterialLike
from texcodec.models.task import Brief, Task
from texcodec.options import HOSTS, checked
from texcodec.stream.container import Header
from texcodec.work import DEFAULT_EFFORT, Progress

Region = tuple[int, int, int, int]
"""x, y, width, height."""


def encode(
    image: ImageLike,
    *,
    model: str = "auto",
    max_bytes: int | None = None,
    max_distance: float | None = None,
    region: Region | None = None,
    mask: ImageLike | None = None,
    surface: bool = True,
    format_version: int | None = None,
    effort: int = DEFAULT_EFFORT,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Any,
) -> bytes:
    """Describe the texture in an image as a small stream, from which `decode` grows it back.

    With neither `max_bytes` nor `max_distance`, bytes are spent only while they clearly help.

    Args:
        image: The source, of at least 16x16 pixels. An opaque alpha is dropped.
        model: "filters", "cascade", "ps", "hybrid", "hb", "dwt" or "tsvq"; see docs/models.md.
            "auto" chooses one, and warns if the image is no texture. From 512x512 pixels up, with
            no budget or from 512 bytes, it takes "filters", which C and the browser decode too.
        max_bytes: The stream is never longer, and is never padded.
        max_distance: Find about the smallest stream whose default decode is within this
            `distance` of the source. `max_bytes` is then a cap. A miss gives a warning.
        region: The (x, y, width, height) to encode. By default, the whole image.
        mask: True at the pixels to encode, at least 256 of them. The others have no effect, and the
            stream's size is that of the box around the true ones.
        surface: Whether a "filters" stream holds its endless surface, in about 100 bytes. Without
            it, only Python gives other sizes and seeds.
        format_version: The stream's version is at most this, from 2 up, so that older decoders
            read it. By default, any.
        effort: 1 to 9, for the fit of `filters`. Two more takes about twice the time.
        threads: By default, all cores. It never changes the result.
        progress: A function that is given the share done, from 0 to 1.
        limits: Bounds on what is read and made.
        **options: The model's options, such as `levels`; docs/models.md lists them. Any that is
            left out is chosen from the image and the budget.

    Returns:
        The stream.

    Raises:
        InputError: The image, the mask or another argument cannot be used.
        BudgetError: `max_bytes` is too small. Its `smallest` is the least that works.
        LimitError: The image is larger than `limits` allow.

    >>> data = texcodec.encode(gravel, model="hb", max_bytes=40, region=(0, 0, 48, 32))
    >>> len(data) <= 40, texcodec.info(data).size
    (True, (48, 32))
    """
    options, budget = checked(model, options), arguments.budget_of(max_bytes)
    distance, version = arguments.distance_of(max_distance), arguments.version_of(format_version)
    work = arguments.work_of(effort, threads, progress)
    pixels = read_image(image, limits)
    box, inside = arguments.selection(pixels.shape, region, mask, limits)
    sample = arguments.sample_of(pixels[box], inside)
    height, width, channels = sample.pixels.shape
    brief = Brief(model, options, version, sample.shape, surface=surface)
    header = Header(model, width, height, channels, pixels.dtype.name)
    palette = arguments.palette_of(pixels[box], inside, channels)
    encoder = Encoder(Task(sample, header, brief, palette))
    if model == "auto":
        warn_if_no_texture(sample, lambda: encoder.keeps_bands(budget))
    return search.encoded(encoder, budget, distance, work)


def encode_material(
    maps: MaterialLike,
    *,
    normals: Iterable[str] | None = (),
    model: str = "auto",
    max_bytes: int | None = None,
    max_distance: float | None = None,
    region: Region | None = None,
    mask: ImageLike | None = None,
    care: Mapping[str, ArrayLike] | None = None,
    clamp: tuple[bool, bool] = (False, False),
    surface: bool = True,
    format_version: int | None = None,
    effort: int = DEFAULT_EFFORT,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Any,
) -> bytes:
    """Describe a material's aligned maps (colour, normals, height and so on) as one stream.

    Each map's role comes from its name and its pixels; see docs/materials.md. A warning names the
    files that are passed over, such as previews.

    Args:
        maps: The path of a folder or a zip, or a dict from names to images. There may be up to 32
            maps, and their sizes may differ if their proportions agree.
        normals: The names of normal maps that neither their names nor their pixels give away.
        model: As in `encode`. "filters" holds every map, and "auto" takes it with no budget or from
            512 bytes. Another model holds the colour and the relief, and predicts the rest.
        max_bytes: The stream is never longer. With no `max_distance` either, bytes are spent only
            while they clearly help.
        max_distance: As in `encode`, between the pictures that `light` makes.
        region: The (x, y, width, height) to encode, in pixels of the largest map.
        mask: True at the pixels to encode. It has the size of the largest map.
        care: From names of maps to how many times finer each is to be coded, from 1 to 16: a
            number, or an (h, w) array of any size that lies over the encoded box. From 2.5 up, no
            grain is made up there. Only "filters" in format 4 heeds it.
        clamp: Whether the maps are never repeated (across, down). "filters" then lets nothing of
            one edge reach the other, even where they seem to meet.
        surface: As in `encode`.
        format_version: As in `encode`.
        effort: As in `encode`.
        threads: By default, all cores. It never changes the result.
        progress: A function that is given the share done, from 0 to 1.
        limits: Bounds on what is read and made.
        **options: The model's options, as in `encode`.

    Returns:
        The stream, for `decode_material`.

    Raises:
        InputError: `maps` holds no material, or two; or a map or an argument cannot be used.
        BudgetError: `max_bytes` is too small. Its `smallest` is the least that works.
        LimitError: A map, the folder or the zip is larger than `limits` allow.

    >>> maps = {"path_color": gravel, "path_rough": 255 - gravel}
    >>> data = texcodec.encode_material(maps, model="hb", max_bytes=200)
    >>> texcodec.info(data).roles
    {'path_color': 'colour', 'path_rough': 'roughness'}
    """
    options, budget = checked(model, options), arguments.budget_of(max_bytes)
    distance, version = arguments.distance_of(max_distance), arguments.version_of(format_version)
    work = arguments.work_of(effort, threads, progress)
    loaded = loading.load(maps, loading.names_of_normals(normals), limits)
    shape = loading.largest_shape(loaded)
    box, inside = arguments.selection(shape, region, mask, limits)
    split_maps = fields.split(loaded, shape, box, inside)
    cared = arguments.care_of(care, [each.name for each in loaded])
    split_maps = replace(split_maps, care=cared, clamped=arguments.clamp_of(clamp))
    del loaded
    brief = Brief(model, options, version, split_maps.shape, surface=surface)
    encoder = MaterialEncoder(split_maps, inside, brief)
    return search.encoded(encoder, budget, distance, work.stage(0.05, 1))


def encode_photo(
    image: ImageLike,
    *,
    max_bytes: int,
    host: str = "avif",
    format_version: int | None = None,
    effort: int = DEFAULT_EFFORT,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> bytes:
    """Encode a whole photograph: a base in a pixel codec, and a layer of the detail that it loses.

    The detail layer is left out where it would not help. `decode` gives the photograph back.

    Args:
        image: A grey or RGB photograph of at least 16x16 pixels, with no transparency. The base
            holds 8 bits of it.
        max_bytes: The stream, with both layers, is never longer.
        host: The pixel codec of the base: "avif", "webp" or "jpeg".
        format_version: As in `encode`. Version 2 has an earlier detail layer.
        effort: 1 to 9, for AVIF's search and for the fit of the detail layer.
        threads: By default, all cores. It never changes the result.
        progress: A function that is given the share done, from 0 to 1.
        limits: Bounds on what is read and made.

    Returns:
        The stream.

    Raises:
        InputError: The image or an argument cannot be used, or a side is too long for `host`.
        BudgetError: `max_bytes` is too small. Its `smallest` is the least that works.
        LimitError: The image is larger than `limits` allow.

    >>> data = texcodec.encode_photo(gravel, max_bytes=1000, host="jpeg")
    >>> len(data) <= 1000, texcodec.info(data).kind, texcodec.decode(data).shape
    (True, 'photo', (64, 64))
    """
    from texcodec.photo import encoding as photos

    if host not in HOSTS:
        raise InputError(f"there is no host codec {host!r}; choose from {', '.join(HOSTS)}")
    version = arguments.version_of(format_version)
    budget = arguments.whole(max_bytes, "max_bytes", 0)
    work = arguments.work_of(effort, threads, progress)
    pixels = read_image(image, limits)
    arguments.selection(pixels.shape, None, None, limits)
    codes = arguments.sample_of(pixels, None).pixels
    data = photos.encode(codes, pixels.dtype.name, budget, host, version, work)
    work.report(1)
    return data
