"""One HTML file that shows each image of a scene beside its decode, the worst places first."""

import io
from base64 import b64encode
from html import escape
from importlib.resources import files
from string import Template

import numpy as np
from PIL import Image

from texcodec.files.arrays import has_alpha, with_channels
from texcodec.files.storage import shown
from texcodec.files.writing import viewable
from texcodec.gltf.checking import APART, Flaw
from texcodec.gltf.slots import Picture

_MOST_PLACES = 3
_WHOLE_SIDE = 1024
"""The most pixels in a side of a whole image on the page."""
_GAIN = 8
"""On a difference, so that a ripple of one level can be seen."""


def _figure(pixels: np.ndarray, caption: str, whole: bool) -> str:
    """A place is shown exactly. A whole image is only for finding one's way, and is a JPEG."""
    image, file, kind = Image.fromarray(pixels), io.BytesIO(), "jpeg" if whole else "png"
    image.thumbnail((_WHOLE_SIDE, _WHOLE_SIDE))
    image.save(file, kind, quality=90, subsampling=0)
    address = f"data:image/{kind};base64,{b64encode(file.getvalue()).decode()}"
    return (
        f'<figure><img alt="{caption}" src="{address}"><figcaption>{caption}</figcaption></figure>'
    )


def _row(
    title: str, source: np.ndarray, decoded: np.ndarray, shows_through: bool, whole: bool
) -> str:
    # An alpha that holds data hides no colour.
    count = source.shape[2] - (has_alpha(source.shape[2]) and not shows_through)
    views = {"Source": viewable(source[..., :count]), "Decode": viewable(decoded[..., :count])}
    if not whole:
        difference = np.abs(decoded.astype(np.int16) - source)
        if has_alpha(source.shape[2]):
            difference = np.maximum(difference[..., :-1], difference[..., -1:])
        views[f"Difference × {_GAIN}"] = viewable(np.minimum(_GAIN * difference, 255).astype("u1"))
    figures = "".join(_figure(pixels, caption, whole) for caption, pixels in views.items())
    return f'<h3>{title}</h3><div class="row{" whole" * whole}">{figures}</div>'


def _score(flaw: Flaw) -> str:
    return f'<span class="{"shows" * (flaw.size > 1)}">{flaw.size:.2f}</span>'


def comparison(
    source: np.ndarray, decoded: np.ndarray, flaws: list[Flaw], shows_through: bool
) -> str:
    """The HTML of a decode's worst places, and of all of it. Both are (h, w, channels) uint8."""
    decoded, places, rows = with_channels(decoded, source.shape[2]), list[Flaw](), []
    for flaw in flaws:
        is_new = all(max(abs(flaw.x - each.x), abs(flaw.y - each.y)) >= APART for each in places)
        if is_new and flaw.size and len(places) < _MOST_PLACES:
            places.append(flaw)
            top, left = (
                max(min(middle - APART // 2, length - APART), 0)
                for middle, length in ((flaw.y, source.shape[0]), (flaw.x, source.shape[1]))
            )
            box = np.s_[top : top + APART, left : left + APART]
            title = f"Near {flaw.x},{flaw.y}: {flaw.kind}, {_score(flaw)}"
            rows.append(_row(title, source[box], decoded[box], shows_through, whole=False))
    return "\n".join([*rows, _row("The whole image", source, decoded, shows_through, whole=True)])


def page(name: str, pictures: list[Picture], before: int, after: int) -> bytes:
    """The report on the scene of this name, whose images took and take so many bytes."""

    def rank(picture: Picture) -> tuple[bool, float]:
        """What ships with a flaw matters more than what was kept for one."""
        return bool(picture.reason), -picture.flaw.size if picture.flaw else 0

    rows, sections = [], []
    for index, picture in enumerate(sorted(pictures, key=rank)):
        label = escape(shown(picture.name))
        outcome = escape(f"Kept: {shown(picture.reason)}") if picture.reason else "Packed"
        if picture.comparison:
            remark = ". The scene has the source, and this is the decode that was refused."
            sections.append(
                f'<section id="image-{index}"><h2>{label}</h2>'
                f"<p>{outcome}{remark * bool(picture.reason)}</p>{picture.comparison}</section>"
            )
            label = f'<a href="#image-{index}">{label}</a>'
        numbers = _score(picture.flaw) if picture.flaw else "", f"{len(picture.data):,}"
        cells = "".join(f'<td class="number">{number}</td>' for number in numbers)
        rows.append(f"<tr><td>{label}</td>{cells}<td>{outcome}</td></tr>")
    template = Template(files(__package__).joinpath("report.html").read_text("utf-8"))
    return template.substitute(
        name=escape(shown(name)),
        before=f"{before:,}",
        after=f"{after:,}",
        rows="\n".join(rows),
        sections="\n".join(sections),
    ).encode()
