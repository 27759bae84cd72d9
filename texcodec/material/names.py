"""What a map's name says about it. This imports no NumPy, so that `info` starts quickly."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import takewhile

ROLES = (
    "colour", "normal", "height", "roughness", "gloss", "occlusion", "metalness", "specular",
    "opacity", "emission", "packed", "data",
)  # fmt: skip
"""In the order of their numbers in a stream."""

_WORDS = {
    "colour": "color colour basecolor basecolour basemap albedo albedotransparency alb diffuse "
    "diff dif col maintex bc d c",
    "normal": "normal normals normalgl normaldx normalopengl normaldirectx norm nor nrm nml nm ddn "
    "ddna n",
    "height": "height displacement displace disp bump depth parallax h",
    "roughness": "roughness rough rgh r",
    "gloss": "glossiness gloss smoothness g",
    "occlusion": "ambientocclusion occlusion mixedao occ cavity ao",
    "metalness": "metalness metallic metal mtl m",
    "specular": "specularlevel specular spec refl s",
    "opacity": "opacity transparency alpha mask o",
    "emission": "emissivecolor emissioncolor emission emissive emit glow e",
    "packed": "occlusionroughnessmetallic metallicroughness roughnessmetallic metalrough "
    "metallicsmoothness metallicgloss specularsmoothness specularglossiness specgloss maskmap "
    "roughao arm orm ord rma mra mrao rmao",
}
"""Each role's words. A stream of format 1 gets its roles from these, so they never change."""
_MORE_WORDS = {
    "colour": "diffusecolor diffusecolour albedocolor basecoloralpha basecoloropacity alphamasked",
    "normal": "normalbump nrml",
    "height": "heights dsp dp",
    "gloss": "smooth gls",
    "metalness": "metalic metallicness",
    "specular": "specularcolor specularcolour speccolor specularedgecolor speculartint "
    "reflection reflectioncolor reflectivity",
    "opacity": "opacitymask alphamask cutout",
    "emission": "emissivecolour emissioncolour emissivemask selfillumination",
    "packed": "metalnessroughness metallicglossiness aorm orme orh ordp ort dpr mr mro mrh mads",
    "data": "anisotropy anisotropyangle anisotropylevel anisotropyrotation clearcoat curvature "
    "fuzz id ior iridescence scattering sheen sss subsurface thickness translucency transmission "
    "transmissive transmittance",
}
"""Further words of Substance, Quixel, Poliigon, Unity, Unreal and glTF's extensions."""
_FIRST_ROLE_OF = {word: role for role, words in _WORDS.items() for word in words.split()}
_ROLE_OF = _FIRST_ROLE_OF | {w: role for role, words in _MORE_WORDS.items() for w in words.split()}
_LAYER = re.compile(
    "(diffuse)?(absorption|backlight|bent|(clear)?coat|detail|fuzz|iridescence|scatter(ing)?"
    "|sheen|sss|subsurface|translucen(cy|t)|transmi(ssion|ttance)|(world|object)(space)?)+"
)
"""What stands before a role's word in a map that is not the surface's own: `CoatRoughness`."""
_SIZE = re.compile(r"\d+k|256|512|1024|2048|4096|8192|16384")
_FILLERS = re.compile(f"{_SIZE.pattern}|jpe?g|png|exr|tiff?|tga")
"""Words that tell only a size or a format."""
_TILE = re.compile(r"(?:^|[\W_])(1[01]\d\d|u\d+_v\d+)(?=$|[\W_])")
"""The number of a UDIM tile, or its column and row."""
_LONGEST_PHRASE = 4
"""Words, as in OcclusionRoughnessMetallicMap."""
_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+[kK]?(?![a-z])|\d+|[^\W\d_A-Za-z]+")
_TRAILERS = {"gl", "dx", "opengl", "directx", "png", "jpg", "exr", "map", "tex", "texture"}
"""Words that may follow a role of one letter."""
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
"""The names of devices on Windows."""
_LONGEST_NAME = 200
"""Bytes of UTF-8."""


@dataclass(frozen=True)
class Reading:
    """A name, split at the words that give its role."""

    role: str | None
    before: tuple[str, ...]
    """The words before the role's, which name the material; all of them if there is no role."""
    rest: tuple[str, ...]
    """The role's words, and any after them."""
    layer: bool = False
    """It is the map of a coat, a sheen or the like, beside that of the surface itself."""
    bare: bool = False
    """It is just the material's name: `metal` beside `metal_normal`."""

    @property
    def is_doubtful(self) -> bool:
        """Whether its role's word may as well start a material's name, as in `metal_plate`."""
        phrase, last = "".join(self.rest), self.rest[-1] if self.rest else ""
        return (
            not self.before and last.isalpha() and last not in _TRAILERS and phrase not in _ROLE_OF
        )


def words_of(name: str) -> tuple[str, ...]:
    """A name's words in lower case, split at separators, capitals and digits."""
    return tuple(word.casefold() for word in _WORD.findall(name))


def _stands_alone(name: str, letter: str, later: tuple[str, ...]) -> bool:
    """Whether one letter is a role: it is in `T_Rock_N`, not in `Bricks075D` or `Plan_B_Floor`."""
    parted = re.search(rf"(^|[\W_]){letter}($|[\W_])", name, re.IGNORECASE)
    return bool(parted) and all(word in _TRAILERS or word[0].isdigit() for word in later)


def telling_words(name: str) -> tuple[str, ...]:
    """A name's words, without those that tell only a size or a format."""
    words = words_of(re.sub(r"(?<=\d)[xX](?=\d)", " ", name))  # as in 2048x2048
    return tuple(word for word in words if not _FILLERS.fullmatch(word))


def stated_size(name: str) -> int:
    """The pixels to a side that a name states, as `4K` does; 0 if it states none."""
    sizes = [word for word in words_of(name) if _SIZE.fullmatch(word)] or ["0"]
    return int(sizes[-1][:-1]) * 1024 if sizes[-1].endswith("k") else int(sizes[-1])


def udim_tiles(names: Iterable[str]) -> list[str]:
    """The UDIM tiles that the names are of, if they are of several."""
    tiles = sorted({tile for name in names for tile in _TILE.findall(name)[-1:]})
    return tiles if tiles[1:] and tiles != ["1024", "1080"] else []  # which are sizes


def starts(words: tuple[str, ...], start: tuple[str, ...]) -> bool:
    return words[: len(start)] == start


def _readings(name: str, words: tuple[str, ...], role_of: Mapping[str, str]) -> Iterator[Reading]:
    """Yield each way to find a role: from the last word back, and the longest phrase first."""
    for end in range(len(words), 0, -1):
        for start in range(max(0, end - _LONGEST_PHRASE), end):
            phrase = "".join(words[start:end])
            role = role_of.get(phrase) or role_of.get(phrase.removesuffix("map"))
            if role and (len(phrase) > 1 or _stands_alone(name, phrase, words[end:])):
                yield Reading(role, words[:start], words[start:])


def read_name(name: str) -> Reading:
    """A name's role as format 1 finds it: by its last role word, whatever the other names are."""
    words = words_of(name)
    return next(_readings(name, words, _FIRST_ROLE_OF), Reading(None, words, ()))


def _last(name: str, words: tuple[str, ...], first: int = 0) -> Reading:
    """The reading by the last role word, from the word of index `first` on."""
    fitting = (each for each in _readings(name, words, _ROLE_OF) if len(each.before) >= first)
    return next(fitting, Reading(None, words, ()))


def _without_shared_ends(readings: dict[str, Reading]) -> dict[str, Reading]:
    """Read again the names that end alike, if they differ in a role before that end.

    `Slate_COL_METALNESS` and `Slate_NRM_METALNESS` are a colour and a normal map.
    """
    groups: dict[tuple[tuple[str, ...], ...], dict[str, Reading]] = {}
    for name, last in readings.items():
        for each in _readings(name, last.before, _ROLE_OF) if last.role else ():
            # Names that start with their roles must agree in all that follows.
            between = () if each.before else each.rest[1:]
            groups.setdefault((each.before, between, last.rest), {}).setdefault(name, each)
    again = dict(readings)
    for (stem, _, end), group in sorted(groups.items(), key=lambda pair: len(pair[0][0])):
        ends = {each.rest for each in readings.values() if each.role and each.before == stem}
        if len({each.role for each in group.values()}) > 1 and ends <= {end}:
            for name, last in readings.items():
                if last.rest == end and starts(last.before, stem):
                    again[name] = group.get(name, Reading(None, last.before, ()))
    return again


def _past_shared_start(name: str, reading: Reading, others: list[Reading]) -> Reading:
    """Read again a name whose role word is, for most of the others, part of the material's name."""
    words = reading.before + reading.rest
    colours = [other for other in others if other.role == "colour"]
    while reading.role and not any(starts(reading.before, other.before) for other in colours):
        through = words[: len(reading.before) + 1]
        kin = [other for other in others if starts(other.before, reading.before)]
        if 2 * sum(starts(other.before, through) for other in kin) <= len(kin):
            break
        reading = _last(name, words, len(through))
    bare = not reading.role and any(words and starts(other.before, words) for other in others)
    return replace(reading, bare=bare)


def _as_layer(reading: Reading, stems: set[tuple[str, ...]]) -> Reading:
    """Mark `Mat_CoatRoughness` beside `Mat_Roughness`. Its values are then plain data."""
    for count in range(len(reading.before) if reading.role else 0):
        stem, layer = reading.before[:count], reading.before[count:]
        if stem in stems and _LAYER.fullmatch("".join(layer)):
            role = "normal" if reading.role == "normal" else "data"
            return Reading(role, stem, layer + reading.rest, layer=True)
    return reading


def read_names(names: Iterable[str]) -> dict[str, Reading]:
    """Find the roles in the names of one material's maps. Sizes and formats are left out.

    What the names share is the material's own name. In the rest, the last role word decides.
    """
    words = {name: telling_words(name) for name in names}
    readings = {name: _last(name, words[name]) for name in words}
    # No phrase reaches into the start that all share: `metal_rough` beside `metal` is not packed.
    named = {words[name] for name in words if readings[name].role}
    shared = len([*takewhile(lambda column: len({*column}) == 1, zip(*named, strict=False))])
    shared *= len(named) > 1
    later = {name: _last(name, words[name], shared) for name in words}
    readings |= {name: each for name, each in later.items() if each.role}
    readings = _without_shared_ends(readings)
    with_roles = {each for each in readings.values() if each.role}
    readings = {
        name: _past_shared_start(name, each, [*with_roles - {each}])
        for name, each in readings.items()
    }
    stems = {each.before for each in readings.values() if each.role}
    return {name: _as_layer(each, stems) for name, each in readings.items()}


def is_plain(name: str) -> bool:
    """Whether a name is safe as a file's, inside any folder of any system."""
    return (
        # Spaces of any script, and the joiners that Persian and emoji need, are text.
        re.sub("[\u00a0\u1680\u2000-\u200a\u200c\u200d\u202f\u205f\u3000]", " ", name).isprintable()
        and 0 < len(name.encode()) <= _LONGEST_NAME
        and not set(name) & set('/\\:*?"<>|')
        and not name.startswith(".")
        and not _RESERVED.fullmatch(name)
    )
