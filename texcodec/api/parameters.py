"""Unquantised parameters, for experiments."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from texcodec.api import arguments
from texcodec.api.decoding import solid
from texcodec.decoder.plane import plane_of
from texcodec.decoder.texture import Texture
from texcodec.encoder import wide
from texcodec.errors import InputError
from texcodec.files.arrays import from_codes, squeezed
from texcodec.files.reading import ImageLike, read_image
from texcodec.limits import DEFAULT_LIMITS, Limits
from texcodec.models.protocol import analysis_of
from texcodec.options import checked
from texcodec.stream.container import Header
from texcodec.tiling.view import View
from texcodec.versions import TILE_MODELS
from texcodec.work import DEFAULT_EFFORT, Progress


class Parameters(Mapping[str, Any]):
    """A model's unquantised parameters, as a mapping by name. `analyze` makes one.

    Change an array in place, and `synthesize` follows it. A name cannot be assigned to.

    Attributes:
        model: The model's name.
        size: The (width, height) of the region that was analysed.

    >>> parameters = texcodec.analyze(gravel, model="hb")
    >>> before = texcodec.synthesize(parameters)
    >>> parameters["mixing"][:] *= 0.5  # half the contrast
    >>> round(float(texcodec.synthesize(parameters).std() / before.std()), 1)
    0.5
    """

    def __init__(self, header: Header, texture: Texture) -> None:
        self._header, self._texture = header, texture
        self._named = texture.parameters.named()
        self.model, self.size = texture.model, header.size

    def __getitem__(self, name: str) -> Any:
        return self._named[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._named)

    def __len__(self) -> int:
        return len(self._named)

    def __repr__(self) -> str:
        return f"<Parameters of {self.model}: {len(self)} names>"


def analyze(
    image: ImageLike,
    model: str = "ps",
    *,
    region: tuple[int, int, int, int] | None = None,
    mask: ImageLike | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Any,
) -> Parameters:
    """Measure a model's parameters in an image, without quantising them.

    Args:
        image: The source, of at least 16x16 pixels.
        model: A model that makes tiles: "ps", "hb", "dwt", "tsvq" or "hybrid".
        region: The (x, y, width, height) to analyse. By default, the whole image.
        mask: True at the pixels to analyse, at least 256 of them.
        limits: Bounds on what is read.
        **options: The model's options, as in `encode`.

    Returns:
        The `Parameters`, to inspect, to change, and to give to `synthesize`.

    Raises:
        InputError: The image, the mask, the model or an option cannot be used.
        LimitError: The image is larger than `limits` allow.

    >>> parameters = texcodec.analyze(gravel, model="hb", levels=3)
    >>> parameters.model, parameters.size, parameters["levels"]
    ('hb', (64, 64), 3)
    """
    if model not in TILE_MODELS:
        raise InputError(
            f"analyze needs a model by name, not {model!r}; choose from {', '.join(TILE_MODELS)}"
        )
    options, pixels = checked(model, options), read_image(image, limits)
    box, inside = arguments.selection(pixels.shape, region, mask, limits)
    sample = arguments.sample_of(pixels[box], inside)
    measured = analysis_of(model, version=1).analyze(
        wide.split(sample, allowed=False).pieces, options, None
    )
    height, width, channels = sample.pixels.shape
    header = Header(model, width, height, channels, pixels.dtype.name)
    return Parameters(header, Texture(model, measured, sample.shape))


def synthesize(
    parameters: Parameters,
    size: tuple[int, ...] | None = None,
    seed: int = 0,
    *,
    effort: int = DEFAULT_EFFORT,
    threads: int | None = None,
    progress: Progress | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> np.ndarray:
    """Grow a new, tileable sample from unquantised parameters.

    Args:
        parameters: What `analyze` returned, with any changes to its arrays.
        size: The output's (width, height). By default, that of the region that was analysed.
            (width, height, depth) grows a volume from `hb` parameters.
        seed: Another integer gives another sample.
        effort: From 1 to 9. Two more doubles the rounds of synthesis.
        threads: By default, all cores. It never changes the result.
        progress: A function that is given the share done, from 0 to 1.
        limits: Bounds on what is read and made.

    Returns:
        An array in the source's dtype, shaped as `decode` describes.

    Raises:
        InputError: `parameters` did not come from `analyze`, or another argument cannot be used.
        LimitError: The output is larger than `limits` allow.

    >>> texcodec.synthesize(texcodec.analyze(gravel, model="hb"), size=(48, 32)).shape
    (32, 48)
    """
    if not isinstance(parameters, Parameters):
        raise InputError("synthesize takes what analyze returns; for a stream use decode")
    header, texture = parameters._header, parameters._texture
    sides = arguments.size_of(header.size if size is None else size, volume=True)
    work, seed = arguments.work_of(effort, threads, progress), arguments.whole(seed, "seed")
    arguments.check_output(sides, header.channels, limits)
    if len(sides) == 3:
        codes = solid(texture, sides, seed, work, limits)
    else:
        plane = plane_of(texture, View.new((sides[1], sides[0]), seed), work.stage(0, 0.9))
        codes = plane.render((0, 0, sides[1], sides[0]), work.stage(0.9, 1))
    work.report(1)
    return squeezed(from_codes(codes, header.pixel_type))
