"""Let functions written for tensors take NumPy arrays too."""

import functools
from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeVar, cast, overload

import numpy as np
import torch
from torch import Tensor

from neurospd.core.errors import InputError
from neurospd.geometry.validation import as_real_array

Result = TypeVar("Result")
Result_co = TypeVar("Result_co", covariant=True)


class ArrayFunction(Protocol[Result_co]):
    """A function that returns tensors when given a tensor, and arrays otherwise."""

    @overload
    def __call__(self, first: Tensor, /, *args: Any, **kwargs: Any) -> Result_co: ...
    @overload
    def __call__(self, *args: Any, **kwargs: Any) -> Any: ...


def _to_tensor(value: Any) -> Tensor:
    if not isinstance(value, Tensor):
        array = as_real_array(value, "An argument")
        dtype = np.float32 if array.dtype == np.float32 else np.float64
        return torch.from_numpy(np.require(array, dtype, ["C", "W"]))
    if value.is_complex():
        raise InputError(f"Expected real numbers, got a tensor of dtype {value.dtype}.")
    return value.float() if value.is_floating_point() and value.itemsize < 4 else value


def _to_array(result: Any) -> Any:
    if isinstance(result, tuple):
        return tuple(map(_to_array, result))
    return result.numpy()[()]


def _are_ready(arguments: Iterable[Any]) -> bool:
    """Tell whether all arrays among ``arguments`` are tensors of one type that we compute in."""
    dtype = None
    for value in arguments:
        if isinstance(value, Tensor):
            if dtype is not None and value.dtype is not dtype:
                return False
            dtype = value.dtype
        elif isinstance(value, np.ndarray | list | tuple):
            return False
    return dtype is torch.float32 or dtype is torch.float64


def accepts_arrays(function: Callable[..., Result]) -> ArrayFunction[Result]:
    """Convert array arguments to tensors of one floating type, and the result back.

    If any argument is a tensor, the result is a tensor, and tensors decide the type and device.
    """

    @functools.wraps(function)
    def wrapper(*args: Any, **kwargs: Any) -> Any:
        if not kwargs and _are_ready(args):
            return function(*args)
        given = {
            key: value
            for key, value in (*enumerate(args), *kwargs.items())
            if isinstance(value, Tensor | np.ndarray | list | tuple)
        }
        if _are_ready(given.values()):
            return function(*args, **kwargs)
        tensors = {key: _to_tensor(value) for key, value in given.items()}
        native = [tensors[key] for key, value in given.items() if isinstance(value, Tensor)]
        deciding = native or list(tensors.values())
        if not deciding:
            raise InputError(f"{function.__name__} needs a tensor or an array of matrices.")
        floating = {tensor.dtype for tensor in deciding if tensor.is_floating_point()}
        dtype = torch.float32 if floating == {torch.float32} else torch.float64
        converted = {key: tensor.to(deciding[0].device, dtype) for key, tensor in tensors.items()}
        result = function(
            *(converted.get(position, value) for position, value in enumerate(args)),
            **{key: converted.get(key, value) for key, value in kwargs.items()},
        )
        return result if native else _to_array(result)

    return cast(ArrayFunction[Result], wrapper)


def symmetrize(matrices: Tensor) -> Tensor:
    """Return (M + Mᵀ) / 2."""
    return 0.5 * (matrices + matrices.mT)
