"""Names for the parts of a flat observation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike, NDArray

from dsm_envs.support.arrays import Floats
from dsm_envs.support.errors import InputError


@dataclass(frozen=True)
class Part:
    """A named run of entries in a flat vector."""

    name: str
    size: int = 1
    low: float = -1.0
    high: float = 1.0
    per_action: bool = False
    """Entry `i` describes what action `i` decides, so a network can share weights across them."""


class Layout:
    """Packs named arrays into flat `float32` vectors, and unpacks them again."""

    def __init__(self, *parts: Part) -> None:
        self.parts = parts
        self.slices: dict[str, slice] = {}
        self.size = 0
        for part in parts:
            self.slices[part.name] = slice(self.size, self.size + part.size)
            self.size += part.size
        sizes = [part.size for part in parts]
        self._low = np.repeat([part.low for part in parts], sizes).astype(np.float32)
        self._high = np.repeat([part.high for part in parts], sizes).astype(np.float32)

    def space(self) -> Box:
        """A new box that holds every packed vector."""
        return Box(self._low, self._high, dtype=np.float32)

    def pack(self, leading_shape: tuple[int, ...], values: Mapping[str, NDArray[Any]]) -> Floats:
        """Broadcast each value to `[*leading_shape, size]`, join them and clip to the box."""
        packed = np.empty((*leading_shape, self.size), dtype=np.float32)
        for name, entries in self.slices.items():
            packed[..., entries] = values[name]
        # Four times as fast as np.clip, which has no vector loop for arrays of limits.
        return np.minimum(np.maximum(packed, self._low, out=packed), self._high, out=packed)

    def unpack(self, vectors: ArrayLike) -> dict[str, Floats]:
        """Split one vector, or a batch of them, into its named parts."""
        flat = np.asarray(vectors)
        if flat.shape[-1:] != (self.size,):
            raise InputError(
                f"cannot unpack shape {flat.shape}: the last axis must have {self.size} entries. "
                "Use the layout of the environment that made the observation."
            )
        return {name: flat[..., entries] for name, entries in self.slices.items()}
