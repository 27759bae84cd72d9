"""For a host codec: a detail layer over its pixels, and where the textures are."""

import numpy as np

from texcodec.api import arguments
from texcodec.api.facts import opened
from texcodec.errors import InputError
from texcodec.files.arrays import from_codes, has_alpha, rescaled, squeezed, to_codes
from texcodec.files.reading import ImageLike, read_image
from texcodec.host import layers
from texcodec.host.tiles import tile_distance
from texcodec.limits import DEFAULT_LIMITS, Limits, require_limits
from texcodec.stream.labels import BLOCK, MOST_LABELS, enlarged, pack_labels, unpack_labels
from texcodec.work import DEFAULT_EFFORT, Progress


def _colour(pixels: np.ndarray) -> np.ndarray:
    """The code values, without an alpha."""
    if (channels := pixels.shape[2]) > 4:
        raise InputError(f"a photograph is grey or RGB, and this has {channels} channels")
    return to_codes(pixels[..., : channels - has_alpha(channels)])


def _described(width: int, height: int, channels: int) -> str:
    return f"{width}x{height} in {'grey' if channels == 1 else 'colour'}"


def _pair(source: ImageLike, decoded: ImageLike, limits: Limits) -> tuple[np.ndarray, np.ndarray]:
    """Read a photograph and its decode as (h, w, channels) code values at the source's depth."""
    first, second = (_colour(read_image(image, limits)) for image in (source, decoded))
    if first.shape != second.shape:
        one, other = (
            _described(codes.shape[1], codes.shape[0], codes.shape[2]) for codes in (first, second)
        )
        raise InputError(f"the source is {one} and its decode is {other}; make them alike")
    arguments.selection(first.shape, None, None, limits)
    return first, rescaled(second, int(np.iinfo(first.dtype).max))


def encode_detail(
    source: ImageLike,
    base: ImageLike,
    *,
    max_bytes: int,
    format_version: int | None = None,
    effort: int = DEFAULT_EFFORT,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> bytes:
    """Encode the grain, contrast and sharpness that a lossy decode has lost, as a detail layer.

    Args:
        source: A grey or RGB photograph of at least 16x16 pixels. An alpha is ignored.
        base: Your codec's decode of `source`, of the same size, and grey only if that is.
        max_bytes: The layer is never longer. A tenth of the base's bytes is a good budget, and a
            fiftieth for a picture of many megapixels.
        format_version: As in `encode`. Only Python adds a layer of version 2.
        effort: 1 to 9. Two more takes about twice the time.
        threads: By default, all cores. It never changes the result.
        progress: A function that is given the share done, from 0 to 1.
        limits: Bounds on what is read and made.

    Returns:
        A stream, for `add_detail`.

    Raises:
        InputError: The images differ in size or channels, or an argument cannot be used.
        BudgetError: `max_bytes` is too small. Its `smallest` is the least that works.
        LimitError: An image is larger than `limits` allow.

    >>> from scipy.ndimage import gaussian_filter
    >>> layer = texcodec.encode_detail(gravel, gaussian_filter(gravel, 1), max_bytes=100)
    >>> len(layer) <= 100, texcodec.info(layer).kind
    (True, 'detail')
    """
    version = arguments.version_of(format_version)
    work = arguments.work_of(effort, threads, progress)
    budget = arguments.whole(max_bytes, "max_bytes", 0)
    data = layers.encode_detail(*_pair(source, base, limits), budget, version, work)
    work.report(1)
    return data


def add_detail(
    data: bytes,
    base: ImageLike,
    *,
    seed: int = 0,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> np.ndarray:
    """Put a detail layer back on the lossy decode that it was made for.

    Args:
        data: A stream from `encode_detail`.
        base: The same pixels that `encode_detail` had as its base.
        seed: Another integer gives other grain.
        threads: By default, all cores. It never changes the result.
        progress: A function that is given the share done, from 0 to 1.
        limits: Bounds on what is read and made.

    Returns:
        A new array of the base's shape and dtype. An alpha is kept as it is.

    Raises:
        InputError: The stream is no detail layer, or was made for another size or other channels.
        StreamError: The stream is damaged, or of a newer version.
        LimitError: The base or the stream is larger than `limits` allow.

    >>> from scipy.ndimage import gaussian_filter
    >>> base = gaussian_filter(gravel, 1)
    >>> restored = texcodec.add_detail(texcodec.encode_detail(gravel, base, max_bytes=100), base)
    >>> texcodec.photo_distance(gravel, restored) < texcodec.photo_distance(gravel, base)
    True
    """
    work, stream = arguments.work_of(DEFAULT_EFFORT, threads, progress), opened(data, limits)
    header, pixels = stream.header, read_image(base, limits)
    if header.kind != "detail":
        raise InputError("this stream is no detail layer; make one with encode_detail")
    codes = _colour(pixels)
    actual = _described(codes.shape[1], codes.shape[0], codes.shape[2])
    if actual != (expected := _described(*header.size, header.channels)):
        raise InputError(f"the base is {actual}, and the detail layer was made for {expected}")
    codes = layers.add_detail(stream, codes, arguments.whole(seed, "seed"), work)
    out = np.dstack([from_codes(codes, pixels.dtype.name), pixels[..., header.channels :]])
    return out if getattr(base, "ndim", 2) == 3 else squeezed(out)


def photo_distance(
    source: ImageLike,
    decoded: ImageLike,
    *,
    threads: int | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> float:
    """Measure the texture distance between the same places in a photograph and its decode.

    Use it to choose a host codec's settings. Unlike `distance`, it needs things to stay in place.

    Args:
        source: A grey or RGB photograph of at least 16x16 pixels. An alpha is ignored.
        decoded: Its decode, of the same size, and grey only if the source is.
        threads: By default, all cores. It never changes the result.
        limits: Bounds on what is read and made.

    Returns:
        The geometric mean over up to 24 squares of 128x128 pixels. Each counts as at least 1, so
        equal images score 1.

    Raises:
        InputError: The images differ in size or channels, or one cannot be used.
        LimitError: An image is larger than `limits` allow.

    >>> texcodec.photo_distance(gravel, gravel)
    1.0
    >>> texcodec.photo_distance(gravel, gravel // 2) > 1
    True
    """
    work = arguments.work_of(DEFAULT_EFFORT, threads, None)
    return tile_distance(*_pair(source, decoded, limits), work)


def find_textures(image: ImageLike, *, limits: Limits = DEFAULT_LIMITS) -> np.ndarray:
    """Label the compact regions of like texture in a photograph.

    Regions are made of 16x16 blocks, and are about 200 pixels across. Sky, edges and smooth skin
    are left out, but there is no detector of faces or letters.

    Args:
        image: A photograph of at least 16x16 pixels.
        limits: Bounds on what is read.

    Returns:
        A (height, width) uint8 array: 0 where there is no texture, and elsewhere the region's
        number, from 1 to at most 253.

    Raises:
        InputError: The image cannot be read, or is too small.
        LimitError: The image is larger than `limits` allow.

    >>> photo = np.tile(gravel, (4, 2))
    >>> photo[:128] = 200  # a blank sky
    >>> labels = texcodec.find_textures(photo)
    >>> labels.shape, bool(labels[:64].any()), bool(labels[192:].any())
    ((256, 128), False, True)
    """
    from texcodec.host import regions

    pixels = read_image(image, limits)
    arguments.selection(pixels.shape, None, None, limits)
    blocks = regions.find(to_codes(pixels), MOST_LABELS)
    return enlarged(blocks.astype(np.uint8), pixels.shape)


def pack_map(labels: np.ndarray) -> bytes:
    """Code a map of labels, such as `find_textures` returns, without loss.

    Args:
        labels: A (height, width) array of integers from 0 to 253, with one value in each 16x16
            block.

    Returns:
        The code, for `unpack_map`: about 100 bytes for a photograph of 768x512. It holds neither
        the map's size nor a checksum, which are left to the host codec.

    Raises:
        InputError: `labels` is not such an array.

    >>> labels = np.zeros((512, 768), np.uint8)
    >>> labels[256:] = 1
    >>> len(texcodec.pack_map(labels)) < 100
    True
    """
    labels = np.asarray(labels)
    if labels.ndim != 2 or not labels.size or labels.dtype.kind not in "biu":
        raise InputError("a map is a (height, width) array of whole numbers")
    blocks = labels[::BLOCK, ::BLOCK].astype(np.int64)
    if not np.array_equal(enlarged(blocks, labels.shape), labels):
        raise InputError(f"a map must be of one value within each {BLOCK}-pixel block")
    if blocks.min() < 0 or blocks.max() > MOST_LABELS:
        raise InputError(f"a map's values must be from 0 to {MOST_LABELS}")
    return pack_labels(blocks)


def unpack_map(
    data: bytes, size: tuple[int, int], *, limits: Limits = DEFAULT_LIMITS
) -> np.ndarray:
    """Read a map of labels back from its code.

    Args:
        data: What `pack_map` returned. It has no checksum, so damage may give a wrong map.
        size: The map's (width, height) in pixels.
        limits: Bounds on what is read.

    Returns:
        The labels, as a (height, width) uint8 array.

    Raises:
        InputError: `data` is not bytes, or `size` is no size.
        LimitError: The map is larger than `limits` allow.

    >>> labels = np.zeros((32, 48), np.uint8)
    >>> labels[16:, 32:] = 1
    >>> np.array_equal(texcodec.unpack_map(texcodec.pack_map(labels), (48, 32)), labels)
    True
    """
    width, height = arguments.size_of(size)
    require_limits(limits)
    limits.check("source_pixels", width * height, f"a map of {width}x{height}")
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(f"a map's code is bytes, not {type(data).__name__}")
    blocks = unpack_labels(bytes(data), (width, height))
    return enlarged(blocks, (height, width))
