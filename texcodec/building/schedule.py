"""The order of the jobs, and how many run at once, from the sizes that their images declare."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from texcodec.building.assets import Asset
from texcodec.errors import TexcodecError
from texcodec.files import folders
from texcodec.files.reading import declared_pixels
from texcodec.files.storage import read_file
from texcodec.gltf.scene import Scene
from texcodec.limits import Limits
from texcodec.material import download
from texcodec.work import DEFAULT_EFFORT

_WORKER_BYTES = 420_000_000
"""What a process holds with Numba, the loops and a fit."""
_BYTES_PER_PIXEL = {"texture": 32, "material": 16, "scene": 110}
"""Beside that, for each pixel of each image. They are rounded up from the peaks at 1K to 4K."""
_COPIES = 5
"""Of a job's files, on their way to the worker and in it."""
_MAPS_AT_ONCE = 4
"""A scene's materials are packed one at a time on each thread, with about so many images each."""
_FIT_PIXELS = 1 << 25
"""A fit takes as long as the other work on so many pixels, whatever its image's size."""
_LARGEST_CROP = 512 * 512
"""Pixels. Up to here `auto` takes a model that has no fit, in about a tenth of the time."""


def _images(asset: Asset, root: Path, limits: Limits) -> Iterator[bytes]:
    path = asset.files.get(asset.source.name)
    if path and asset.kind == "scene":
        yield from Scene(path, root).images
    elif path and path.suffix.lower() == ".zip":
        with folders.opened(path, limits) as folder:
            yield from map(folder.read, download.choose(folder.sizes)[0])
    else:
        yield from map(read_file, asset.files.values())


@dataclass(frozen=True)
class Load:
    """What a job is expected to take."""

    kind: str
    time: float
    """In no unit."""
    pixels: list[int]
    """Of each image, the largest first."""
    file_bytes: int

    @classmethod
    def of(cls, asset: Asset, root: Path, limits: Limits) -> "Load":
        pixels, size = [], 0
        with suppress(TexcodecError, OSError):  # the job will fail, and say why
            size = sum(path.stat().st_size for path in asset.files.values())
            limits.check("unpacked_bytes", size, "it")
            pixels = sorted(map(declared_pixels, _images(asset, root, limits)), reverse=True)
        is_scene = asset.kind == "scene"  # whose streams are checked, and often fitted again
        always = is_scene or asset.options.get("model") == "filters"
        fits = sum(1 if always or count > _LARGEST_CROP else 0.1 for count in pixels)
        fits *= 2 ** ((asset.options["effort"] - DEFAULT_EFFORT) / 2 + is_scene)
        return cls(asset.kind, 1 + fits * _FIT_PIXELS + sum(pixels), pixels, size)

    def memory(self, threads: int = 1) -> int:
        """Bytes, beside a worker's own."""
        held = self.pixels[: _MAPS_AT_ONCE * threads] if self.kind == "scene" else self.pixels
        return _COPIES * self.file_bytes + _BYTES_PER_PIXEL[self.kind] * sum(held)


class Schedule:
    """Shares the cores and the memory among the jobs."""

    def __init__(self, loads: dict[Asset, Load], cores: int, memory: float) -> None:
        self._loads, self.time = loads, sum(load.time for load in loads.values())
        self.order = sorted(loads, key=lambda asset: -loads[asset].time)
        usual = _WORKER_BYTES + median(load.memory() for load in loads.values())
        self.workers = max(1, int(min(cores, len(loads), memory / usual)))
        self._cores, self._spare = cores, memory - self.workers * _WORKER_BYTES

    def threads(self, asset: Asset) -> int:
        """Several if there are fewer workers than cores, or this job is most of the work."""
        load = self._loads[asset]
        count = max(self._cores // self.workers, round(self._cores * load.time / self.time))
        while count > 1 and load.memory(count) > max(self._spare, load.memory()):
            count -= 1
        return count

    def fits(self, assets: list[Asset]) -> bool:
        """Whether these jobs may run at once."""
        return sum(self._loads[each].memory(self.threads(each)) for each in assets) <= self._spare
