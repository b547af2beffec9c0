"""The eigendecomposition against torch, and the logarithm against spd_learn and pyRiemann."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product

import torch
from pyriemann.geometry.base import logm as pyriemann_logm
from spd_learn.functional import matrix_log
from torch import Tensor

from benchmarks.data import covariances
from benchmarks.harness import Comparison
from neurospd.geometry import eigh, eigvalsh, logm

BATCH = 256
PRECISIONS = ("float32", "float64")
SIZES = (10, 13, 16, 20, 22, 24)
# At every other size, and for a lone matrix, the target is to be no slower.
EIGH_TARGETS = {
    "float32": dict.fromkeys(SIZES, 10) | {3: 1, 44: 1, 64: 5},
    "float64": dict.fromkeys(SIZES, 3) | {3: 1, 44: 1, 64: 1},
}
LONE_SIZES = (3, 10, 16, 24, 64)


def comparisons() -> Iterator[Comparison]:
    for precision, targets in EIGH_TARGETS.items():
        for size, target in sorted(targets.items()):
            yield _compare("eigh", size, precision, "torch", target, eigh, torch.linalg.eigh)
    for precision, size in product(PRECISIONS, LONE_SIZES):
        yield _compare("eigh", size, precision, "torch", 1, eigh, torch.linalg.eigh, count=1)
    for precision in PRECISIONS:
        yield _compare("eigvalsh", 22, precision, "torch", None, eigvalsh, torch.linalg.eigvalsh)
    # pyRiemann has no eigh of its own. Given tensors, its logm computes with torch.
    for peer, function in (("spd_learn", matrix_log.apply), ("pyRiemann, torch", pyriemann_logm)):
        ours, theirs = partial(_with_gradient, logm), partial(_with_gradient, function)
        for precision, size in product(PRECISIONS, (10, 16, 24)):
            yield _compare("logm, forward and backward", size, precision, peer, 3, ours, theirs)


def _compare(
    name: str,
    size: int,
    precision: str,
    peer: str,
    target: float | None,
    ours: Callable[[Tensor], object],
    theirs: Callable[[Tensor], object],
    count: int = BATCH,
) -> Comparison:
    data = covariances(size, count)
    matrices = torch.from_numpy(data.matrices.astype(precision))
    noun = "matrix" if count == 1 else "matrices"
    return Comparison(
        work=f"{name}, {count} {noun} of size {size}, {precision}",
        data=data.name,
        peer=peer,
        target=target,
        ours=partial(ours, matrices),
        theirs=partial(theirs, matrices),
        # A logarithm magnifies rounding errors by the condition number.
        tolerance=(1e2 if peer == "torch" else 1e4) * torch.finfo(matrices.dtype).eps,
        canonical=_without_signs if name == "eigh" else lambda result: result,
    )


def _with_gradient(function: Callable[[Tensor], Tensor], matrices: Tensor) -> tuple[Tensor, ...]:
    leaf = matrices.detach().requires_grad_()
    result = function(leaf)
    return result, *torch.autograd.grad(result, leaf, result.detach())


def _without_signs(decomposition: tuple[Tensor, Tensor]) -> tuple[Tensor, ...]:
    """Eigenvectors are not unique, so compare U Λ Uᵀ and Uᵀ U."""
    values, vectors = decomposition
    return values, (vectors * values.unsqueeze(-2)) @ vectors.mT, vectors.mT @ vectors
