"""Affine-invariant and log-Euclidean distances."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import Tensor

from neurospd.core.errors import InputError
from neurospd.geometry.congruences import congruence
from neurospd.geometry.decomposition import eigvalsh
from neurospd.geometry.maps import check_compatible, factorize, vectorize
from neurospd.geometry.spectral import logm, require_positive
from neurospd.geometry.tensors import accepts_arrays
from neurospd.geometry.validation import (
    BLOCK_ENTRIES,
    MatrixError,
    Metric,
    check_metric,
    check_spd,
    check_square,
)


def check_stack(matrices: Tensor, name: str) -> None:
    """Refuse anything but a non-empty stack (N, n, n)."""
    check_square(matrices.shape, name)
    if matrices.ndim != 3 or len(matrices) == 0:
        raise InputError(
            f"{name} must have shape (N, n, n) with N >= 1, got {tuple(matrices.shape)}."
        )


def blocks_of(matrices: Tensor) -> tuple[Tensor, ...]:
    """Split a stack into parts that stay in the processor's cache."""
    return matrices.split(max(1, BLOCK_ENTRIES // max(1, matrices[0].numel())))


@contextmanager
def naming_the_culprit(**arguments: Tensor) -> Iterator[None]:
    """Trace an error about some block or product back to the matrix that the caller passed."""
    try:
        yield
    except MatrixError:
        for name, matrices in arguments.items():
            try:
                check_spd(matrices.numpy(force=True), name)
            except MatrixError as cause:
                raise cause from None
        raise


def squared_distance_to_identity(matrices: Tensor) -> Tensor:
    """Return Σ log² λ."""
    return require_positive(eigvalsh(matrices)).log().square().sum(-1)


def _root(squares: Tensor) -> Tensor:
    """Take the square root, with the subgradient 0 at 0."""
    zero = squares == 0
    return squares.masked_fill(zero, 1).sqrt().masked_fill(zero, 0)


@accepts_arrays
def distance(
    first: Tensor, second: Tensor, metric: Metric = "riemann", squared: bool = False
) -> Tensor:
    r"""Return the distances between SPD matrices, pair by pair.

    .. math:: d_\text{riemann} = \lVert \log(A^{-1/2} B A^{-1/2}) \rVert_F

    .. math:: d_\text{logeuclid} = \lVert \log A - \log B \rVert_F

    Parameters
    ----------
    first, second : Tensor or array, shape (..., n, n)
        The matrices A and B, whose leading dimensions broadcast.
    metric : {"riemann", "logeuclid"}, default="riemann"
        The affine-invariant or the log-Euclidean metric.
    squared : bool, default=False
        Whether to return the squares, which are smooth where two matrices are equal.

    Returns
    -------
    distances : Tensor or array, shape (...)
        They do not depend on the unit that A and B share.

    References
    ----------
    Bhatia (2007), Positive Definite Matrices, section 6.1.

    Arsigny et al. (2007), Geometric means in a novel vector space structure on symmetric
    positive-definite matrices, for the log-Euclidean metric.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import distance
    >>> float(distance(np.eye(2), np.diag(np.exp([3.0, -4.0]))).round(6))
    5.0
    """
    check_metric(metric)
    check_compatible(first, second)
    with naming_the_culprit(first=first, second=second):
        if metric == "logeuclid":
            squares = (logm(first) - logm(second)).square().sum((-2, -1))
        else:
            fewer, more = (second, first) if second.numel() <= first.numel() else (first, second)
            squares = squared_distance_to_identity(congruence(more, factorize(fewer)[1]))
    return squares if squared else _root(squares)


@accepts_arrays
def pairwise_distances(
    first: Tensor, second: Tensor | None = None, metric: Metric = "riemann", squared: bool = False
) -> Tensor:
    """Return the table of `distance` between two sets of SPD matrices.

    Pairs are taken in blocks, so without gradients the memory is that of the result.

    Parameters
    ----------
    first : Tensor or array, shape (N, n, n)
        The matrices of the rows.
    second : Tensor or array, shape (M, n, n), optional
        Those of the columns. By default they are ``first``: each pair is then computed once,
        and the diagonal is zero.
    metric : {"riemann", "logeuclid"}, default="riemann"
        The affine-invariant or the log-Euclidean metric.
    squared : bool, default=False
        Whether to return the squares, which are smooth where two matrices are equal.

    Returns
    -------
    distances : Tensor or array, shape (N, M)
        The distance from ``first[i]`` to ``second[j]`` stands in row i and column j.

    References
    ----------
    Bhatia (2007), Positive Definite Matrices, section 6.1.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import pairwise_distances
    >>> pairwise_distances(np.exp([0.0, 1.0, 3.0]).reshape(3, 1, 1)).round(6)
    array([[0., 1., 3.],
           [1., 0., 2.],
           [3., 2., 0.]])
    """
    check_metric(metric)
    check_stack(first, "first")
    if second is not None:
        check_stack(second, "second")
        check_compatible(first[0], second[0])
    with naming_the_culprit(first=first, second=first if second is None else second):
        if metric == "logeuclid":
            left = vectorize(logm(first))
            right = left if second is None else vectorize(logm(second))
            distances = torch.cdist(left, right, compute_mode="donot_use_mm_for_euclid_dist")
            return distances.square() if squared else distances
        squares = _squares_within(first) if second is None else _squares_between(first, second)
    return squares if squared else _root(squares)


def _squares_between(first: Tensor, second: Tensor) -> Tensor:
    """Whiten by the shorter stack, which needs fewer factorisations."""
    if len(first) < len(second):
        return _squares_between(second, first).mT.contiguous()
    whiteners = factorize(second)[1].unsqueeze(1)
    blocks = blocks_of(first)
    groups = whiteners.split(max(1, BLOCK_ENTRIES // blocks[0].numel()))
    rows = [
        torch.cat([squared_distance_to_identity(congruence(block, group)) for group in groups])
        for block in blocks
    ]
    return torch.cat(rows, 1).mT.contiguous()


def _squares_within(matrices: Tensor) -> Tensor:
    count = len(matrices)
    whiteners = factorize(matrices)[1]
    pairs = torch.triu_indices(count, count, 1, device=matrices.device)
    squares = [
        squared_distance_to_identity(congruence(matrices[rows], whiteners[columns]))
        for rows, columns in pairs.split(max(1, BLOCK_ENTRIES // matrices[0].numel()), dim=1)
    ]
    upper = matrices.new_zeros(count, count).index_put(tuple(pairs), torch.cat(squares))
    return upper + upper.mT
