"""Writing results: text, JSON and figures, each atomically."""

import io
import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from dsm_envs.core.atomic import replace_file
from dsm_envs.core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def write_atomically(path: Path, content: str | bytes) -> None:
    try:
        replace_file(path, content.encode() if isinstance(content, str) else content)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be written ({error.strerror}). Choose another place with --out."
        ) from None


def to_json(data: Any) -> str:
    """Strict JSON, in which an undefined number is null."""
    return json.dumps(_plain(data), indent=2, allow_nan=False) + "\n"


def write_figure(path: Path, figure: "Figure") -> None:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    write_atomically(path, image.getvalue())


def _plain(data: Any) -> Any:
    if isinstance(data, np.ndarray | np.generic):
        data = data.tolist()
    if isinstance(data, dict):
        return {key: _plain(value) for key, value in data.items()}
    if isinstance(data, list | tuple):
        return [_plain(value) for value in data]
    return None if isinstance(data, float) and not np.isfinite(data) else data
