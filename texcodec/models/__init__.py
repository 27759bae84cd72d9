"""The models. Each is a folder whose `model` module follows `protocol.Model`."""

from importlib import import_module
from typing import TYPE_CHECKING, cast

if TYPE_CHECKING:
    from texcodec.models.protocol import Model


def model_named(name: str) -> "Model":
    """Imported on first use, since most programs need one of them only."""
    return cast("Model", import_module(f"texcodec.models.{name}.model"))
