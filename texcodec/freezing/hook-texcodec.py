"""What PyInstaller cannot see: the modules that are imported by name, and the tables."""

from importlib.util import find_spec
from pathlib import Path
from pkgutil import iter_modules

from texcodec.files import page

_PACKAGE = Path(__file__).parents[1]
_NEED_TORCH = "checkpoints", "learned", "perceptual", "resnet"
_LEFT_OUT = ("texcodec.freezing", *(f"texcodec.metrics.{name}" for name in _NEED_TORCH))


def _module_name(path: Path) -> str:
    return ".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts)


_ours = [_module_name(path).removesuffix(".__init__") for path in _PACKAGE.rglob("*.py")]
_codecs = getattr(find_spec("imagecodecs"), "submodule_search_locations", [])

hiddenimports = [name for name in _ours if not name.startswith(_LEFT_OUT)]
hiddenimports += [module.name for module in iter_modules(_codecs, "imagecodecs.")]
datas = [
    (str(path), str(path.parent.relative_to(_PACKAGE.parent)))
    for path in _PACKAGE.rglob("*")
    if path.suffix in (".npz", ".html")
]
datas += [(str(path), "texcodec/web") for path in (page.TEMPLATE, page.DECODER)]
