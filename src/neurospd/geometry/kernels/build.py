"""Compile a kernel to a C function, with the signature that its annotations give."""

from typing import Any

from numba import cfunc, types

from neurospd.geometry.kernels.eigen import decompose
from neurospd.geometry.kernels.filters import filter_gradients, filtered_scatter, lagged_products
from neurospd.geometry.kernels.lanes import STANDALONE, LanesType
from neurospd.geometry.kernels.pointers import Indices
from neurospd.geometry.kernels.products import compose, congruence, pull_back, weight_gradient

_KERNELS: dict[str, Any] = {
    kernel.__name__: kernel
    for kernel in (
        decompose,
        compose,
        pull_back,
        congruence,
        weight_gradient,
        lagged_products,
        filtered_scatter,
        filter_gradients,
    )
}


def build(name: str, precision: str, width: int) -> Any:
    """Return a ``cfunc`` for ``width`` lanes of ``"float32"`` or ``"float64"``."""
    kernel, scalar = _KERNELS[name], getattr(types, precision)
    others = {int: types.intp, Indices: types.CPointer(types.int64)}
    signature = {
        argument: others.get(kind, types.CPointer(scalar))
        for argument, kind in kernel.__annotations__.items()
    }
    signature["scratch"] = types.CPointer(LanesType(scalar, width))
    result = signature.pop("return")
    return cfunc(result(*signature.values()), **STANDALONE)(kernel)
