"""A digest of all that numba builds into a function's machine code.

That is its own code, the constants that it reads, and the same for every function that it calls.
"""

import hashlib
import re
from collections.abc import Iterable, Iterator
from enum import EnumMeta
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = ("numba", "numpy")
# A function keeps the constants of its first call, even if they are assigned to afterwards.
_at_first_use: dict[FunctionType, str] = {}


def fingerprint(function: FunctionType, argument_types: Iterable[Any]) -> str:
    """The same in every process, for as long as the machine code would be."""
    parts = [part for kind in argument_types for part in _type_parts(kind)]
    reached = [function]
    for each in reached:
        now = _digest(_function_parts(each, reached))
        parts += [now, _at_first_use.setdefault(each, now)]
    return _digest(parts)


def _digest(parts: Iterable[object]) -> str:
    return hashlib.sha256(repr(list(parts)).encode()).hexdigest()


def _type_parts(kind: Any) -> Iterator[object]:
    """numba's name for a named tuple leaves out the order of its fields."""
    yield str(kind)
    if named := getattr(kind, "instance_class", None):
        yield from _parts(named, [], [])
    for inner in getattr(kind, "types", None) or [getattr(kind, "dtype", None)]:
        if inner is not None:
            yield from _type_parts(inner)


def _function_parts(function: FunctionType, reached: list[FunctionType]) -> Iterator[object]:
    names = sorted(_names_in(function.__code__))
    read = [function.__globals__[name] for name in names if name in function.__globals__]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return _parts((function.__code__, function.__defaults__, *read, *enclosed), names, reached)


def _names_in(code: CodeType) -> set[str]:
    """Of globals and of attributes alike."""
    inner = (_names_in(value) for value in code.co_consts if isinstance(value, CodeType))
    return set(code.co_names).union(*inner)


def _parts(value: Any, names: list[str], reached: list[FunctionType]) -> Iterator[object]:
    """Describes a value, and adds the functions in it to `reached`."""
    within: Iterable[Any] = ()
    if isinstance(value, ModuleType):
        yield value.__name__
        for name in names:
            if name in vars(value):
                # Modules can hold each other, so a name is followed once.
                yield from _parts(vars(value)[name], [n for n in names if n != name], reached)
    elif isinstance(function := getattr(value, "py_func", value), FunctionType):
        yield function.__module__, function.__qualname__
        if function not in reached and str(function.__module__).split(".")[0] not in _LIBRARIES:
            reached.append(function)
    elif isinstance(value, CodeType):
        yield value.co_code, value.co_names, value.co_varnames
        within = value.co_consts
    elif isinstance(value, np.ndarray | np.generic):
        yield str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    elif isinstance(value, tuple):
        yield getattr(value, "_fields", None), len(value)
        within = value
    elif isinstance(value, frozenset):
        yield sorted(map(repr, value))
    elif isinstance(value, EnumMeta):
        yield repr(value.__members__)
    elif isinstance(value, type):
        yield value.__module__, value.__qualname__, getattr(value, "_fields", None)
        within = getattr(value, "_field_defaults", {}).values()
    elif not isinstance(value, dict | list | set):  # which numba does not take as constants
        yield re.sub(r" at 0x\w+", "", repr(value))
    for item in within:
        yield from _parts(item, names, reached)
