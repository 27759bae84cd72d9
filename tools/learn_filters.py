"""Learn the tables of the `filters` model.

    python tools/learn_filters.py TEXTURES TABLE.npz --materials FOLDER... --photos FOLDER
        [--steps N] [--only PART]

The parts are learned in this order, and each uses those before it.

bands     The start of the context model for coefficients: its own adapting table, averaged while
          it codes the sources' layouts at mixed budgets.
start8    The narrow network's starting weights. They are fitted to all the textures at once, beside
          each texture's own changes, so that they are a good place to start from.
start12   The wide network's, likewise, on the materials and some textures.
weights   The start of the context model for the changes, from real fits.
detail    The detail layer's starting weights, on photographs and textures under each host codec.

texcodec/models/filters/filters_3.npz is from 40 textures of 1K, five materials and six photographs.
Its starts were learned under the statistics that `PhotoLoss` takes.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import cycle, product
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from tables import new_file

from texcodec.files import lossy
from texcodec.host.clean import clean_blocks
from texcodec.host.filters.analysis import Losses, Writer
from texcodec.host.filters.loss import Goal, PhotoLoss
from texcodec.host.filters.syntax import OCTAVES
from texcodec.limits import UNLIMITED
from texcodec.material import fields, loading
from texcodec.material.filtered.source import source_of
from texcodec.models.filters import coded, syntax, tables
from texcodec.models.filters.contexts import TABLE_SHAPE
from texcodec.models.filters.fitting import fit, layout, payload, precision
from texcodec.models.filters.fitting.analysis import Analysis, analyze
from texcodec.models.filters.fitting.crops import Crop, Target
from texcodec.models.filters.fitting.given import given_by
from texcodec.models.filters.fitting.loss import Loss, Memory
from texcodec.models.filters.fitting.source import Source, analysed
from texcodec.models.filters.fitting.weights import Padded, flattened
from texcodec.models.filters.parameters import Weights, matrix_shapes, unflattened
from texcodec.numerics.soap import Soap
from texcodec.photo.bases import Recipe
from texcodec.stream.container import Header, Stream
from texcodec.stream.rangecoder import Coder
from texcodec.work import Work

BUDGETS = 3000, 15000, 64000
PARTS = "bands", "start8", "start12", "weights", "detail"
BASES = (
    ("avif", 13),
    ("avif", 21),
    ("avif", 29),
    ("avif", 40),
    ("avif", 52),
    ("webp", 80),
    ("jpeg", 82),
)
"""Each host and quality under which a photograph is learned from."""
TIED_SHARE = 0.4
"""For this share of the steps, the sets of starting weights are one."""


def texture(path: Path, turn: int) -> Source:
    pixels = np.rot90(np.asarray(Image.open(path).convert("RGB")), turn % 2)
    return analysed(list(np.ascontiguousarray(np.moveaxis(pixels, 2, 0))), ["colour"] * 3)


def material(path: Path) -> Source:
    maps = loading.load(path, set(), UNLIMITED)
    shape = loading.largest_shape(maps)
    return source_of(fields.split(maps, shape, np.s_[:, :], None))


def header_of(analysis: Analysis) -> Header:
    return Header(
        "filters", *analysis.source.shape[::-1], len(analysis.source.channels.offsets), "uint16"
    )


def layout_of(analysis: Analysis) -> layout.Layout:
    return layout.Layout(analysis, precision.plan(analysis, 0, False), header_of(analysis))


def averaged(items: list[Any], code: Callable[[np.ndarray, Any], object]) -> np.ndarray:
    """The mean of the context table over the last of three passes.

    Its low bytes are worth next to nothing, and would take 2 kB of the browser's download.
    """
    table, seen = np.zeros(TABLE_SHAPE, np.int16), []
    for item in 3 * items:
        code(table, item)
        seen.append(table.copy())
    return 256 * np.round(np.mean(seen[-len(items) :], axis=0) / 256).astype(np.int16)


def band_contexts(sources: list[Source]) -> np.ndarray:
    layouts = []
    for source, budget in zip(sources, cycle((3000, 15000, 6000, 40000))):
        coder = layout_of(analyze(source, Work()).for_bytes(budget))
        coder.planned(budget, Work())
        pyramid = coder.within(None, budget)[1]["layout"]
        bands = [
            [[[256 * part.astype(np.int32) for part in band] for band in level] for level in plane]
            for plane in pyramid["bands"]
        ]
        depths = [plane["depth"] for plane in pyramid["planes"]]
        layouts.append((source.shape, depths, pyramid["splits"], coded.Unrounded(bands, 0)))
    return averaged(layouts, lambda table, own: coded.code_bands(Coder(), table, *own))


def weight_contexts(sources: list[Source], work: Work) -> np.ndarray:
    fits = []
    for source, budget in zip(sources, cycle(BUDGETS)):
        analysis = analyze(source, work)
        header = header_of(analysis)
        part = payload.payload(analysis, precision.plan(analysis, 0, False), header, budget, work)
        own = syntax.read_fields(Stream(header, (part,)))
        fits.append((own.planes, own.network.width, own.octaves, own.network.changes))
    return averaged(3 * fits, lambda table, own: coded.code_weights(Coder(), table, *own))


@dataclass
class Pupil:
    """A source at one budget, with its own changes from the shared start."""

    crops: Iterator[Crop]
    starts: list[int]
    slots: list[int]
    changes: np.ndarray
    optimiser: Soap
    weights: Padded
    loss: fit.Loss


def pupil_of(analysis: Analysis, budget: int, width: int) -> Pupil:
    analysis = analysis.for_bytes(budget)
    filters, gains = layout_of(analysis).planned(budget, Work())
    target = Target(
        analysis.source, analysis.wraps, analysis.octaves, given_by(filters, gains, Work())
    )
    new_loss = partial(Loss, Memory(target), target)
    return new_pupil(target, new_loss, gains.starts, payload.slots_for(analysis, width), width)


def photo_pupils(photos: Path, textures: Path, work: Work) -> list[Pupil]:
    """Each photograph under each of `BASES`; and half the textures, made smaller, under one."""
    pictures = [Image.open(path).convert("RGB") for path in sorted(photos.glob("*.png"))]
    jobs = list(product(pictures, range(len(BASES))))
    for index, path in enumerate(sorted(textures.iterdir())[::2]):
        jobs.append((Image.open(path).convert("RGB").resize((512, 512)), index % len(BASES)))
    return work.map(lambda job: photo_pupil(*job, Work()), jobs)


def photo_pupil(picture: Image.Image, turn: int, work: Work) -> Pupil:
    source = np.rot90(np.asarray(picture), turn)
    source = np.ascontiguousarray(source[:, :: -1 if turn > 3 else 1])
    host, quality = BASES[turn]
    losses = Losses.of(source, lossy.expand(Recipe(host).base(source, quality).file, host, 3), work)
    header = Header("detail", source.shape[1], source.shape[0], 3, "uint8")
    writer = Writer(losses, clean_blocks(source), header, 300 + 200 * turn)
    target = writer.target(work)
    new_loss = partial(PhotoLoss, Goal(losses.source, losses.fidelity), target)
    return new_pupil(target, new_loss, list(range(OCTAVES)), [0, 1, 2], 8)


def new_pupil(
    target: Target,
    new_loss: Callable[[Padded], fit.Loss],
    starts: list[int],
    slots: list[int],
    width: int,
) -> Pupil:
    count = len(starts)
    weights = Padded(len(slots), width, count)
    optimiser, loss = (
        Soap(count, [*matrix_shapes(len(slots), width).values()]),
        new_loss(weights),
    )
    return Pupil(target.crops(), starts, slots, np.zeros(weights.shape), optimiser, weights, loss)


def random_start(width: int) -> Weights:
    random, gains = np.random.default_rng(0), {"leave": 0.3}
    return {
        name: np.array(
            [gains.get(name, 0.7) * random.normal(size=shape) / shape[1] ** 0.5] * tables.STARTS
        )
        for name, shape in matrix_shapes(tables.SLOTS[width], width).items()
    }


def to_sets(gradient: Weights, pupil: Pupil, shared: Weights, tied: bool) -> Weights:
    """From the gradient of a pupil's weights to that of the sets: the adjoint of `for_slots`."""
    count, planes = shared["leave"].shape[1], len(pupil.slots)
    chosen, enter = np.array(pupil.slots)[:, None] == np.arange(count), gradient["enter"]
    columns = enter[..., :planes] @ chosen, enter[..., planes : 2 * planes] @ chosen
    enter = np.concatenate([*columns, enter[..., 2 * planes :]], axis=2)
    slotted = gradient | {"enter": enter, "leave": chosen.T @ gradient["leave"]}
    uses = np.arange(len(shared["leave"]))[:, None] == pupil.starts
    return {name: np.einsum("so,orc->src", uses | tied, own) for name, own in slotted.items()}


def learned_start(
    pupils: list[Pupil],
    width: int,
    steps: int,
    work: Work,
    first: np.ndarray | None = None,
    decay: float = 0.7,
) -> np.ndarray:
    """Sets that have no `first` values start at random, and as one.

    The more the pupils' own changes `decay`, the better the start does without any.
    """
    flat = flattened(random_start(width)) if first is None else first / tables.START_ONE
    random, seen, tied = np.random.default_rng(1), [], TIED_SHARE * steps * (first is None)
    shapes = matrix_shapes(tables.SLOTS[width], width)
    shared, optimiser = unflattened(flat, shapes), Soap(len(flat), [*shapes.values()])

    def lesson(pupil: Pupil, rate: float, tied: bool) -> tuple[float, np.ndarray]:
        sets = [
            tables.for_slots({name: own[start] for name, own in shared.items()}, pupil.slots)
            for start in pupil.starts
        ]
        pupil.weights.set(np.array([flattened(own) for own in sets]) + pupil.changes)
        distance, gradient = pupil.loss(crop := next(pupil.crops))
        pupil.loss.remember(crop)
        gradient, reached = fit.shortened(gradient), np.arange(crop.octave, len(sets))
        pupil.changes += rate * pupil.optimiser.move(gradient, reached)
        pupil.changes *= 1 - decay * rate
        named = unflattened(gradient, matrix_shapes(len(pupil.slots), width))
        return distance, flattened(to_sets(named, pupil, shared, tied))

    with work.pooled() as pool:
        for step in range(steps):
            rate = 0.012 * min((step + 1) / 50, 1, 1.5 * (1 - step / steps) + 0.05)
            batch = [pupils[k] for k in random.choice(len(pupils), 2, replace=False)]
            results = pool.map(partial(lesson, rate=rate, tied=step < tied), batch)
            gradient = results[0][1] + results[1][1]
            flat += 0.4 * rate * optimiser.move(gradient, np.flatnonzero(gradient.any(axis=1)))
            np.clip(flat, -127 / tables.START_ONE, 127 / tables.START_ONE, out=flat)
            seen += [np.log(result[0]) for result in results]
            if step % 500 == 499:
                print(f"step {step + 1}: {np.exp(np.mean(seen[-1000:])):.2f}", flush=True)
    return np.round(flat * tables.START_ONE).astype(np.int8)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("textures", type=Path)
    parser.add_argument("table", type=new_file)
    parser.add_argument("--materials", type=Path, nargs="+", required=True)
    parser.add_argument("--photos", type=Path, required=True)
    parser.add_argument("--steps", type=int, default=20000)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--only", choices=PARTS, nargs="+", help="keep the package's other parts")
    args = parser.parse_args()
    work, learned = Work(threads=args.threads), tables.learned()
    textures = [texture(path, k // 3) for k, path in enumerate(sorted(args.textures.iterdir()))]
    materials = [material(path) for path in args.materials]

    def pupils(sources: list[Source], budgets: tuple[int, ...], width: int) -> list[Pupil]:
        pairs = zip(sources, cycle(budgets))
        return work.map(lambda own: pupil_of(analyze(own[0], Work()), own[1], width), pairs)

    for part in args.only or PARTS:  # the model reads `learned`, so it uses each part at once
        if part == "bands":
            learned[part] = band_contexts(materials + textures)
        elif part == "start8":
            learned[part] = learned_start(pupils(textures, BUDGETS, 8), 8, args.steps, work)
        elif part == "start12":
            own = [
                p
                for budget in (6000, 15000, 30000, 62000)
                for p in pupils(materials, (budget,), 12)
            ]
            own += pupils(textures[::4], BUDGETS, 12)
            learned[part] = learned_start(own, 12, args.steps // 2, work)
        elif part == "detail":
            own = photo_pupils(args.photos, args.textures, work)
            first = learned["start8"][[2, 6, 7, 7]]  # those for bands that are mostly coded
            start = learned_start(own, 8, args.steps, work, first, decay=3)
            # Even numbers are finer than any change, and make the browser's download smaller.
            learned[part] = 2 * np.round(start / 2).clip(-63, 63).astype(np.int8)
        else:
            learned[part] = weight_contexts(materials[:3] + textures[::3], work)
        np.savez_compressed(args.table, **learned)


if __name__ == "__main__":
    main()
