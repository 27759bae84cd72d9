"""Which of an OpenEXR file's channels are its picture."""

from collections import defaultdict
from dataclasses import dataclass

from texcodec.errors import warn
from texcodec.files.storage import shown

_LETTERS = {"RED": "R", "GREEN": "G", "BLUE": "B", "ALPHA": "A", "LUMINANCE": "Y"}
_SETS = [[*"RGB"], ["Y", "RY", "BY"], [*"XYZ"], [*"UVW"], [*"XY"], [*"UV"]]
"""Channels that make a picture together."""
_WHOLE_PICTURES = ("", "rgba", "rgb", "combined", "beauty", "c", "ci", "image", "finalimage")
"""The layers in which renderers and compositors put the finished picture."""
_COLOURS = ("color", "colour", "albedo", "diff")
"""Parts of the names of layers that hold a surface's colour."""


@dataclass(frozen=True)
class Layer:
    part: int
    name: str
    channels: dict[str, str]
    """Each channel's name in the file, by its letter."""

    @property
    def colours(self) -> list[str] | None:
        """The letters of its grey, colour or vector, in order; None if it has no known ones."""
        present = self.channels.keys()
        if known := next((letters for letters in _SETS if present >= {*letters}), None):
            return known
        primaries = [letter for letter in "RGB" if letter in present]
        return [*"RGB"] if primaries[1:] else ["Y"] if "Y" in present else primaries or None

    @property
    def is_whole_picture(self) -> bool:
        return bool(self.colours) and self.name.rpartition(".")[2].lower() in _WHOLE_PICTURES

    def rank(self) -> tuple[bool, ...]:
        """The greatest is the likeliest to be the picture."""
        colours, named = self.colours or [], any(word in self.name.lower() for word in _COLOURS)
        is_rgb, is_depth = colours[:1] == ["R"] and len(colours) == 3, {*self.channels} <= {*"ZA"}
        whole = self.is_whole_picture
        return whole and not self.name, whole, is_rgb, named, bool(colours), not is_depth


def chosen(parts: list[tuple[str, list[str]]]) -> tuple[Layer, list[str]]:
    """From each part's name and channels: the picture's layer, and the letters to stack.

    A warning says what was taken if the names leave room for doubt.
    """
    grouped = defaultdict[tuple[int, str], dict[str, str]](dict)
    for index, (part, names) in enumerate(parts):
        for name in names:
            layer, _, last = name.rpartition(".")
            letter = _LETTERS.get(last.upper(), last.upper())
            grouped[index, layer or (part if parts[1:] else "")][letter] = name
    layers = [Layer(*place, channels) for place, channels in grouped.items()]
    best = max(layers, key=Layer.rank)
    letters = best.colours or sorted(best.channels.keys() - {"A"})
    if best.is_whole_picture:
        rivals = [layer for layer in layers if layer.rank()[:2] == best.rank()[:2]]
    else:
        rivals = [layer for layer in layers if layer.rank()[-1]]
    if rivals[1:] or (not best.colours and letters[1:]):
        taken = ", ".join(best.channels[key] for key in letters if key in best.channels)
        place = f" of the part {parts[best.part][0]}" if parts[1:] else ""
        warn(f"the EXR's names do not tell which channels are its picture; {shown(taken + place)} "
             "are used")  # fmt: skip
    return best, letters + ["A"] * ("A" in best.channels and len(letters) in (0, 1, 2, 3))
