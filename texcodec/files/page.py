"""One HTML file that holds streams and their decoder. Its sources are in `web/src/page/`."""

import json
from base64 import b64encode
from collections.abc import Iterable
from pathlib import Path

from texcodec.files.storage import naming, read_file

_PACKAGE = Path(__file__).parents[1]
# setup.py copies the files into a wheel. In a clone they are read where they are built.
_FOLDER = _PACKAGE / "web" if (_PACKAGE / "web").is_dir() else _PACKAGE.parent / "web/dist"
TEMPLATE, DECODER = _FOLDER / "page.html", _FOLDER / "texcodec.js"


def page_of(streams: Iterable[tuple[str, bytes]]) -> bytes:
    """The page that shows these streams, each under its name."""
    held = [{"name": name, "base64": b64encode(data).decode()} for name, data in streams]
    # With no "<" in it, no name can end the element that holds the JSON.
    text = json.dumps(held).replace("<", "\\u003c")
    with naming(_FOLDER):
        template, decoder = read_file(TEMPLATE), read_file(DECODER)
    return template.replace(b"@DECODER@", b64encode(decoder)).replace(b'"@STREAMS@"', text.encode())
