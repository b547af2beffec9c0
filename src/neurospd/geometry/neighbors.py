"""Exact nearest neighbours, with few evaluations of the affine-invariant distance.

The log-Euclidean distance never exceeds the affine-invariant one, and costs a dot product. So a
matrix whose bound lies beyond a query's k-th best true distance so far needs no true distance.
"""

from numbers import Integral

import torch
from torch import Tensor

from neurospd.core.errors import InputError
from neurospd.geometry.congruences import congruence
from neurospd.geometry.distances import (
    blocks_of,
    check_stack,
    distance,
    naming_the_culprit,
    squared_distance_to_identity,
)
from neurospd.geometry.maps import check_compatible, factorize, vectorize
from neurospd.geometry.means import frechet_mean
from neurospd.geometry.spectral import logm
from neurospd.geometry.tensors import accepts_arrays
from neurospd.geometry.validation import BLOCK_ENTRIES, Metric, check_metric

# True distances to this many times k matrices set the radius within which the rest are tried.
_FIRST_ROUND = 4
# The bound is tightest near the identity, so matrices are centred on a mean of about this many.
_CENTRE_SAMPLE = 256
# Bounds held at once.
_TABLE_ENTRIES = 2**22


@accepts_arrays
def nearest_neighbors(
    train: Tensor, queries: Tensor, k: int, metric: Metric = "riemann"
) -> tuple[Tensor, Tensor]:
    r"""Find the SPD matrices nearest to each query.

    The result is that of sorting all distances, and equal distances go to the lower index. Few are
    computed, because a cheap lower bound rules most matrices out.

    .. math:: \lVert \log A - \log B \rVert_F \le \lVert \log(A^{-1/2} B A^{-1/2}) \rVert_F

    Parameters
    ----------
    train : Tensor or array, shape (N, n, n)
        The matrices to search among.
    queries : Tensor or array, shape (Q, n, n)
        The matrices whose neighbours are wanted.
    k : int
        The number of neighbours, from 1 to N.
    metric : {"riemann", "logeuclid"}, default="riemann"
        The affine-invariant or the log-Euclidean metric.

    Returns
    -------
    distances : Tensor or array, shape (Q, k)
        Ascending in each row.
    indices : Tensor or array, shape (Q, k)
        The positions of the neighbours in ``train``.

    References
    ----------
    Bhatia (2007), Positive Definite Matrices, section 6.1, for the bound.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geometry import nearest_neighbors
    >>> train = np.array([1.0, 10.0, 100.0])[:, None, None] * np.eye(2)
    >>> nearest_neighbors(train, 50 * np.eye(2)[None], k=2)[1]
    array([[2, 1]])
    """
    check_metric(metric)
    check_stack(train, "train")
    check_stack(queries, "queries")
    check_compatible(train[0], queries[0])
    if not isinstance(k, Integral) or not 1 <= k <= len(train):
        raise InputError(f"k is {k!r}. Choose a whole number from 1 to len(train) = {len(train)}.")
    with torch.no_grad(), naming_the_culprit(train=train, queries=queries):
        index = _Index(train, metric)
        found = [index.search(part, k) for part in queries.split(-(-_TABLE_ENTRIES // len(train)))]
    distances, indices = (torch.cat(parts) for parts in zip(*found, strict=True))
    if train.requires_grad or queries.requires_grad:
        distances = distance(train[indices], queries.unsqueeze(1), metric)
    return distances, indices


class _Index:
    """Training matrices with the vectors whose Euclidean distances bound their own."""

    def __init__(self, train: Tensor, metric: Metric) -> None:
        self.train, self.metric = train, metric
        self.whitener = None
        if metric == "riemann":
            sample = train[:: max(1, len(train) // _CENTRE_SAMPLE)]
            self.whitener = factorize(frechet_mean(sample, "logeuclid"))[1]
        self.points = torch.cat([self._embed(block) for block in blocks_of(train)])
        self.squared_norms = torch.linalg.vecdot(self.points, self.points)

    def _embed(self, matrices: Tensor) -> Tensor:
        centred = matrices if self.whitener is None else congruence(matrices, self.whitener)
        return vectorize(logm(centred))

    def search(self, queries: Tensor, k: int) -> tuple[Tensor, Tensor]:
        points = self._embed(queries)
        norms = points.square().sum(1, keepdim=True)
        bounds = torch.addmm(self.squared_norms, points, self.points.mT, alpha=-2).add_(norms)
        probes = factorize(queries)[1] if self.metric == "riemann" else points

        first = bounds.topk(min(_FIRST_ROUND * k, len(self.train)), largest=False).indices
        rows = torch.arange(len(queries), device=first.device).repeat_interleave(first.shape[1])
        tried = self._distances(probes, rows, first.flatten()).view_as(first)
        # The margin covers rounding, so that no bound seems to exceed a distance that it equals.
        reach = 1 + (norms + self.squared_norms.max()).sqrt()
        margin = 4 * torch.finfo(bounds.dtype).eps ** 0.5 * reach
        radius = tried.kthvalue(k, keepdim=True).values + margin

        rows, columns = (bounds <= radius.square()).nonzero().unbind(1)
        distances = self._distances(probes, rows, columns)
        order = distances.argsort(stable=True)
        order = order[rows[order].argsort(stable=True)]
        starts = torch.searchsorted(rows.contiguous(), torch.arange(len(queries)).to(rows))
        best = order[starts.unsqueeze(1) + torch.arange(k).to(rows)]
        return distances[best], columns[best]

    def _distances(self, probes: Tensor, rows: Tensor, columns: Tensor) -> Tensor:
        """Return the true distance of each pair. A probe is a query's whitener, or its point."""

        def squares(own: Tensor, others: Tensor) -> Tensor:
            if self.metric == "logeuclid":
                return (probes[own] - self.points[others]).square().sum(1)
            whitened = congruence(self.train.index_select(0, others), probes.index_select(0, own))
            return squared_distance_to_identity(whitened)

        step = max(1, BLOCK_ENTRIES // self.train[0].numel())
        return torch.cat(list(map(squares, rows.split(step), columns.split(step)))).sqrt()
