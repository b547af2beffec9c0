"""Compile a kernel to a C function, with the signature that its annotations give."""

from typing import Any

from numba import cfunc, types

from neurospd.geometry.kernels import eigen, filters, normalization, products
from neurospd.geometry.kernels.lanes import STANDALONE, LanesType
from neurospd.geometry.kernels.pointers import Indices


def build(name: str, precision: str, width: int) -> Any:
    """Return a ``cfunc`` for ``width`` lanes of ``"float32"`` or ``"float64"``."""
    (kernel,) = (
        vars(m)[name] for m in (eigen, filters, normalization, products) if name in vars(m)
    )
    scalar = getattr(types, precision)
    others = {int: types.intp, Indices: types.CPointer(types.int64)}
    signature = {
        argument: others.get(kind, types.CPointer(scalar))
        for argument, kind in kernel.__annotations__.items()
    }
    signature["scratch"] = types.CPointer(LanesType(scalar, width))
    result = signature.pop("return")
    return cfunc(result(*signature.values()), **STANDALONE)(kernel)
