"""A photograph's stream to its pixels."""

import numpy as np
from PIL import Image

from texcodec.errors import TexcodecError, damaged
from texcodec.files import avif, lossy
from texcodec.files.reading import past_pillows_limit
from texcodec.host.layers import add_detail
from texcodec.options import HOSTS
from texcodec.stream import nested
from texcodec.stream.container import Header, Stream
from texcodec.work import Work

_JPEG_SCAN = b"\xff\xda"
"""The marker that starts a scan."""
_MOST_SCANS = 64
"""Each takes a few bytes, and a pass over the whole image. A progressive JPEG has about ten."""


def base_of(header: Header, host: str, data: bytes, bare: bool) -> np.ndarray:
    """Decode a base layer to (h, w, channels) uint8. `bare` is AV1 data without AVIF's boxes."""
    try:
        if host == "avif":
            data = (avif.boxed if bare else avif.reboxed)(data, header.size, header.channels)
        elif host == "jpeg" and data.count(_JPEG_SCAN) > _MOST_SCANS:
            raise ValueError("it has too many scans")
        return lossy.expand(data, host, header.channels, header.size)
    except (MemoryError, TexcodecError):
        raise
    except Image.DecompressionBombError as error:
        raise past_pillows_limit(error) from None
    except Exception as error:  # the host's decoder raises whatever it meets
        raise damaged(f"its {host} base layer cannot be read") from error


def decode(stream: Stream, seed: int, work: Work) -> np.ndarray:
    fields = nested.layered_fields(stream)
    base = base_of(stream.header, HOSTS[fields.host], fields.base, fields.bare)
    return add_detail(nested.inner(stream, 1), base, seed, work) if stream.parts[1:] else base
