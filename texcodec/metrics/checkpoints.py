"""The weights that DISTS and LPIPS need, fetched from their makers into PyTorch's cache.

That is `hub/checkpoints` in TORCH_HOME. docs/experiments.md gives their licences.
"""

from functools import cache
from http.client import HTTPException
from pathlib import Path
from typing import Any

from texcodec.errors import InputError

_TORCHVISION, _GITHUB = "https://download.pytorch.org/models", "https://raw.githubusercontent.com"
_DISTS = "dingkeyan93/DISTS/1267d8cb626c98706db3697422701c56a85ebf2e"
_LPIPS = "richzhang/PerceptualSimilarity/082bb24f84c091ea94de2867d34c4544f68e0963"
SOURCES = {
    "vgg16": ("vgg16-397923af.pth", f"{_TORCHVISION}/vgg16-397923af.pth"),
    "alexnet": ("alexnet-owt-7be5be79.pth", f"{_TORCHVISION}/alexnet-owt-7be5be79.pth"),
    "dists": ("dists-f5e65c96.pth", f"{_GITHUB}/{_DISTS}/DISTS_pytorch/weights.pt"),
    "lpips": ("lpips-alex-df73285e.pth", f"{_GITHUB}/{_LPIPS}/lpips/weights/v0.1/alex.pth"),
}
"""A file's name, which ends in the start of its SHA-256, and its address."""


@cache
def tensors(name: str) -> dict[str, Any]:
    """Those of a checkpoint, less a network's classifier, which is most of it."""
    import torch

    file, url = SOURCES[name]
    path = Path(torch.hub.get_dir(), "checkpoints", file)
    if not path.exists():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            torch.hub.download_url_to_file(url, str(path), path.stem[-8:], progress=False)
        except (OSError, HTTPException, RuntimeError) as error:
            raise InputError(f"cannot fetch {url} ({error}); save it as {path}") from None
    try:
        state = torch.load(path, "cpu", weights_only=True)
        return {key: own.detach() for key, own in state.items() if "classifier" not in key}
    except Exception:  # unpickling may raise anything
        raise InputError(f"{path} is damaged; delete it, and it is fetched again") from None
