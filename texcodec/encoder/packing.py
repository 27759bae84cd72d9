"""A model's parameters to a stream."""

from dataclasses import replace
from typing import Any

from texcodec.models.protocol import analysis_of
from texcodec.stream.container import Header
from texcodec.versions import NEWEST


def packed(model: str, parameters: Any, header: Header, budget: int) -> bytes:
    """A model's stream. It is longer than `budget` only if nothing fits."""
    return analysis_of(model, NEWEST).pack(parameters, replace(header, kind=model), budget)
