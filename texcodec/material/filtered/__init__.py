"""The kind `filtered`: a material whose fields are all the channels of one `filters` payload."""

from typing import Any

from texcodec.stream import container
from texcodec.stream.container import Stream


def contents(stream: Stream) -> tuple[str, dict[str, int], dict[str, Any]]:
    return "filters", container.part_sizes(stream, "names", "texture"), {}
