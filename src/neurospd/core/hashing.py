"""Content hashes that are equal across processes and machines."""

import dataclasses
import functools
import hashlib
import inspect
from collections.abc import Mapping
from enum import Enum
from pathlib import PurePath
from typing import Any

import numpy as np
from pydantic import BaseModel


class Hasher:
    """Hashes nested values, reading an array that several of them share only once.

    ``modules`` collects the modules that define the classes and functions met on the way.
    """

    def __init__(self) -> None:
        self.modules: set[str] = set()
        # The array is kept beside its hash, so that its id cannot be given to another.
        self._arrays: dict[int, tuple[np.ndarray, str]] = {}

    def __call__(self, value: Any) -> str:
        return hashlib.sha256(repr(self._describe(value)).encode()).hexdigest()

    def _describe(self, value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, Enum):
            return self._name(type(value)), value.name
        if value is None or isinstance(value, bool | int | float | str | bytes | range | slice):
            return value
        if isinstance(value, PurePath):
            return value.as_posix()
        if isinstance(value, np.ndarray):
            return self._array(value)
        if isinstance(value, Mapping):
            return [(self._describe(key), self._describe(item)) for key, item in value.items()]
        if isinstance(value, list | tuple):
            return [self._describe(item) for item in value]
        if isinstance(value, set | frozenset):
            return sorted(map(self, value))
        if isinstance(value, functools.partial):
            return self._describe((value.func, value.args, value.keywords))
        if inspect.isfunction(value) or inspect.isclass(value):
            return self._name(value)
        return self._name(type(value)), self._describe(_content(value))

    def _name(self, definition: Any) -> str:
        if "<" in definition.__qualname__:
            raise TypeError(f"{definition.__qualname__} has no stable name: define it in a module")
        self.modules.add(definition.__module__)
        # Stored scores hold fingerprints of settings, so a class that moves keeps its old name.
        name = f"{definition.__module__}.{definition.__qualname__}"
        return vars(definition).get("fingerprint_name", name)

    def _array(self, array: np.ndarray) -> Any:
        if array.dtype.kind in "OUT":
            return array.shape, self(array.ravel().tolist())
        if id(array) not in self._arrays:
            content = np.ascontiguousarray(array).reshape(-1).view(np.uint8)
            self._arrays[id(array)] = array, hashlib.sha256(content.data).hexdigest()
        return array.dtype.str, array.shape, self._arrays[id(array)][1]


def fingerprint(*values: Any) -> str:
    """Return a short hash of arrays, frames, settings, dataclasses and containers of them."""
    return Hasher()(values)[:16]


def _content(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return dict(value)
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    if hasattr(value, "get_params"):  # an estimator: its parameters, and its fit if it has one
        return vars(value)
    if hasattr(value, "columns"):  # a data frame
        return {name: column.to_numpy() for name, column in value.items()}
    if hasattr(value, "__array__"):  # a series or a tensor
        return np.asarray(value)
    raise TypeError(f"{type(value).__name__} cannot be hashed by content: make it a dataclass")


def derive_seed(seed: int, *labels: object) -> int:
    """Return a 31-bit seed that depends only on ``seed`` and the text of ``labels``."""
    text = "\0".join(map(str, (seed, *labels)))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:4]) >> 1
