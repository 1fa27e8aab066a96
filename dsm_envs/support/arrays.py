"""Array types, and the base class of batched states."""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

# The names are for readers. NumPy's stubs cannot follow element types through indexing.
Floats = NDArray[Any]
Ints = NDArray[Any]
Bools = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Batch:
    """A record of arrays, or of further batches, whose first axis is the copy.

    Nothing changes a batch in place, so one state can be played from many times.
    """

    def take(self, copies: Ints | tuple[Ints, ...]) -> Self:
        """The given copies, in that order. An index may repeat, and a tuple picks on more axes."""
        return type(self)(**{name: _taken(value, copies) for name, value in self._items()})

    def put(self, copies: Ints, other: Self) -> Self:
        """A new batch, with the copies of `other` at the given indices."""
        merged: dict[str, Any] = {}
        for name, value in self._items():
            if isinstance(value, Batch):
                merged[name] = value.put(copies, getattr(other, name))
            else:
                merged[name] = value.copy()
                merged[name][copies] = getattr(other, name)
        return type(self)(**merged)

    def __len__(self) -> int:
        return len(getattr(self, _field_names(self)[0]))

    def _items(self) -> list[tuple[str, Any]]:
        return [(name, getattr(self, name)) for name in _field_names(self)]


def _taken(value: Any, copies: Any) -> Any:
    if isinstance(value, Batch):
        return value.take(copies)
    # On short rows `take` is several times as fast as indexing, but it would first copy a view.
    if isinstance(copies, np.ndarray) and copies.dtype.kind == "i" and value.flags.c_contiguous:
        return value.take(copies, axis=0)
    return value[copies]


_FIELD_NAMES: dict[type, tuple[str, ...]] = {}


def _field_names(batch: Batch) -> tuple[str, ...]:
    """Kept by class, since a step asks dozens of times."""
    if type(batch) not in _FIELD_NAMES:
        _FIELD_NAMES[type(batch)] = tuple(field.name for field in fields(batch))
    return _FIELD_NAMES[type(batch)]
