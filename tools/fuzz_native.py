"""Fuzz the C decoder with libFuzzer and the sanitizers, and compare a sample with the reference.

    python tools/fuzz_native.py [--cases 10000000] [--seed 1] [--folder build/fuzz]

It needs clang. The folder keeps the corpus, and any input that fails.
"""

import argparse
import itertools
import os
import struct
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from texcodec.limits import UNLIMITED
from texcodec.stream import container

ROOT = Path(__file__).resolve().parent.parent
sys.path.insert(0, str(ROOT / "tests"))

import driving  # noqa: E402
import synthetic  # noqa: E402

LONGEST = 300
"""Bytes of an input. Longer ones take longer, and reach no other code."""
SANITIZERS = ["-g", "-O2", "-fsanitize=fuzzer,address,undefined", "-fno-sanitize-recover=all"]
FASTER = ["-fno-sanitize-coverage=trace-cmp,stack-depth,indirect-calls"]
"""What a range decoder compares says nothing about its bytes."""


def first_inputs(count: int) -> Iterator[bytes]:
    """Small synthetic streams, in each of the forms that tests/native/fuzzer.c takes."""
    random = np.random.default_rng(0)
    for seed in range(count):
        size = tuple(random.choice([1, 2, 3, 5, 9, 17, 33], 2).tolist())
        data = (synthetic.material if seed % 2 else synthetic.texture)(seed, size)
        if seed % 5 == 4:
            data = synthetic.detail(seed, (size[0] + 15, size[1] + 15))[0]
        elif seed % 5 > 1:
            data = short_surface(seed, size)
        parts = container.unpack(data, UNLIMITED).parts
        if len(data) < LONGEST:
            yield b"\0" + random.bytes(6) + data[:-2]
        yield bytes([0xF0 + seed % 4]) + random.bytes(6 + seed % 20 + 1)  # pixels for a mip chain
        sides = bytes(container.read_head(data)[0].size)
        lengths = bytes(len(parts[k]) % 256 for k in (0, -1))
        yield b"\1" + random.bytes(6) + data[:5] + sides + lengths + b"".join(parts)


def short_surface(seed: int, size: tuple[int, ...]) -> bytes:
    """One that fits an input whole, since its surface comes last."""
    streams = (synthetic.surface(own, size) for own in itertools.count(seed, 100))
    return next(data for data in streams if len(data) < LONGEST - 10)


def samples(path: Path) -> Iterator[bytes]:
    with path.open("rb") as file:
        while head := file.read(4):
            yield file.read(struct.unpack("=I", head)[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=10_000_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--folder", type=Path, default=ROOT / "build/fuzz")
    args = parser.parse_args()
    corpus, kept = args.folder / "corpus", args.folder / "samples"
    corpus.mkdir(parents=True, exist_ok=True)
    kept.write_bytes(b"")
    for index, data in enumerate(first_inputs(80)):
        (corpus / f"first_{index}").write_bytes(data[:LONGEST])
    program = driving.compiled(["clang", *SANITIZERS, *FASTER], ROOT / "tests/native/fuzzer.c")
    options = {"runs": args.cases, "seed": args.seed, "max_len": LONGEST, "timeout": 10}
    options |= {"entropic_scale_per_exec_time": 1, "artifact_prefix": f"{args.folder}/"}
    command = [program, corpus, *(f"-{name}={value}" for name, value in options.items())]
    subprocess.run(command, env=os.environ | {"TXC_SAMPLES": str(kept)}, check=True)
    decoded, refused, differing = driving.compared(list(dict.fromkeys(samples(kept))))
    for index, data in enumerate(differing):
        (args.folder / f"differs_{index}.txc").write_bytes(data)
    print(f"Of the sample, {decoded} decode, {refused} are refused, and {len(differing)} differ.")
    sys.exit(bool(differing))


if __name__ == "__main__":
    main()
