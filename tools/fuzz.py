"""Fuzz the stream parser with atheris: `python tools/fuzz.py -max_total_time=120 [--decode]`.

An input picks a conformance stream and overwrites some of its header and parts. The checksums are
made right again, so that the damage gets past the container. Any exception but a `TexcodecError`
is a fault. With --decode a small image is synthesised too, which is far slower.
"""

import contextlib
import inspect
import sys
import warnings
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import atheris
import numpy as np

import texcodec
from texcodec.stream import container

PARSERS = [
    "stream.container",
    "stream.nested",
    "stream.colour",
    "stream.labels",
    "material.table",
    "material.curves",
    "material.prediction",
    "host.detail.syntax",
    "api.facts",
    "models.picture",
    "models.cascade.syntax",
    "stream.packets",
]
PARSERS += [f"models.{model}.payload" for model in ("ps", "hb", "dwt", "tsvq", "hybrid")]
STREAMS = [
    p.read_bytes() for p in sorted(Path(__file__).parents[1].glob("tests/conformance/**/*.txc"))
]
LIMITS = texcodec.Limits(source_pixels=1 << 20, coded_values=1 << 17)
DECODE = "--decode" in sys.argv


def mutated(data: bytes, source: "atheris.FuzzedDataProvider") -> bytes:
    stream = container.unpack(data, LIMITS)
    header, parts = stream.header, list(stream.parts)
    if source.ConsumeIntInRange(0, 7) == 7:
        field, values = source.PickValueInList(
            [
                ("kind", container.KINDS),
                ("pixel_type", container.PIXEL_TYPES),
                ("channels", range(1, 17)),
            ]
            + [(side, (1, 2, 3, 17, 1000)) for side in ("width", "height")]
        )
        header = replace(header, **{field: source.PickValueInList(list(values))})
    index = source.ConsumeIntInRange(0, len(parts) - 1)
    if index and parts[index].startswith(container.MAGIC):
        parts[index] = mutated(parts[index], source)
    else:
        at = source.ConsumeIntInRange(0, source.PickValueInList([8, 40, len(parts[index])]))
        patch = source.ConsumeBytes(source.ConsumeIntInRange(0, 64))
        parts[index] = (
            parts[index][:at] + patch + parts[index][at + len(patch) :] * source.ConsumeBool()
        )
    return container.pack(header, parts)


def try_one(raw: bytes) -> None:
    source = atheris.FuzzedDataProvider(raw)
    for data in (raw, mutated(source.PickValueInList(STREAMS), source)):
        with contextlib.suppress(texcodec.TexcodecError):
            facts = texcodec.info(data, limits=LIMITS)
            photo = facts.kind == "photo"
            if facts.kind == "detail":
                base = np.zeros((facts.height, facts.width, facts.channels), np.uint8)
                texcodec.add_detail(data, base, threads=1, limits=LIMITS)
            decoder = texcodec.Decoder(
                data, size=None if photo else (64, 48), effort=1, threads=1, limits=LIMITS
            )
            if DECODE:
                decoder.decode()


def main() -> None:
    for name in PARSERS:  # and nothing else, since Numba cannot compile instrumented code
        module = import_module(f"texcodec.{name}")
        for _, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__:
                atheris.instrument_func(function)
    warnings.simplefilter("error", RuntimeWarning)  # a NaN or an overflow is a fault too
    warnings.simplefilter("ignore", texcodec.TexcodecWarning)
    atheris.Setup([word for word in sys.argv if word != "--decode"], try_one)
    atheris.Fuzz()


if __name__ == "__main__":
    main()
