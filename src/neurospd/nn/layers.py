"""BiMap, ReEig and LogEig (Huang and Van Gool 2017), and a stack of them that folds."""

from collections.abc import Sequence
from itertools import pairwise

import torch
from torch import Tensor, nn

from neurospd.core.errors import InputError
from neurospd.core.settings import require_counts
from neurospd.geometry import congruence, logm, rectified_logm, rectify


def require_batch(matrices: Tensor, size: int, blocks: int | None) -> None:
    """Refuse anything but (N, ..., n, n), or (N, blocks, n, n) for a layer that has blocks."""
    fits = matrices.ndim >= 3 and matrices.shape[-2:] == (size, size) and len(matrices) > 0
    if not fits or (blocks is not None and matrices.shape[1:-2] not in [(blocks,), (1,)]):
        middle = "" if blocks is None else f"{blocks}, "
        raise InputError(
            f"This layer takes matrices of shape (trials, {middle}{size}, {size}), got "
            f"{tuple(matrices.shape)}. Build it with the sizes of the data."
        )


def block_shape(blocks: int | None) -> tuple[int, ...]:
    """Return the leading shape of a parameter that each block has for itself."""
    return () if blocks is None else (blocks,)


def bimap(matrices: Tensor, weight: Tensor | None) -> Tensor:
    """Return Wᵀ diag(C, I) W, where I covers the rows that W has beyond C's size.

    No weight stands for the identity.
    """
    if weight is None:
        return matrices
    size = matrices.shape[-1]
    if weight.shape[-2] == size:
        return congruence(matrices, weight.mT)
    top, rest = weight[..., :size, :], weight[..., size:, :]
    return congruence(matrices, top.mT).add_(rest.mT @ rest)


def compose(first: Tensor | None, second: Tensor) -> Tensor:
    """Return the weight of one `bimap` that equals two in a row."""
    if first is None:
        return second
    size = first.shape[-1]
    if second.shape[-2] == size:
        return first @ second
    return torch.cat([first @ second[..., :size, :], second[..., size:, :]], -2)


def _on_stiefel(weight: Tensor) -> nn.Parameter:
    import geoopt  # slow to import, and most networks have no use for it

    # The Euclidean metric retracts by QR, so rounding errors never build up.
    return geoopt.ManifoldParameter(weight, manifold=geoopt.Stiefel(canonical=False))


class BiMap(nn.Module):
    r"""The congruence by a learnt weight, which is the linear layer of SPD networks.

    .. math:: C \mapsto W^\top C W

    W starts with orthonormal columns. A rectangular W that grew C would make it singular. To grow,
    C is padded with an identity block and W is square, as in Tensor-CSPNet; the result then
    depends on the unit of C.

    Parameters
    ----------
    in_size, out_size : int
        The sizes n and m of the matrices before and after.
    blocks : int, optional
        If given, inputs are (N, blocks, n, n) and each block has its own W.
    stiefel : bool, default=True
        Whether `riemannian_adam` keeps the columns of W orthonormal.

    Attributes
    ----------
    weight : Parameter, shape ([blocks,] max(n, m), m)
        W.

    References
    ----------
    Huang and Van Gool (2017), A Riemannian network for SPD matrix learning, AAAI, section 3.

    Examples
    --------
    >>> import torch
    >>> from neurospd.nn import BiMap
    >>> output = BiMap(5, 3)(torch.eye(5)[None])
    >>> torch.allclose(output, torch.eye(3), atol=1e-5)
    True
    """

    def __init__(
        self, in_size: int, out_size: int, *, blocks: int | None = None, stiefel: bool = True
    ) -> None:
        super().__init__()
        require_counts(in_size=in_size, out_size=out_size, blocks=blocks)
        self.in_size, self.out_size, self.blocks, self.stiefel = in_size, out_size, blocks, stiefel
        draws = torch.randn(*block_shape(blocks), max(in_size, out_size), out_size)
        weight = torch.linalg.qr(draws).Q.contiguous()
        self.weight = _on_stiefel(weight) if stiefel else nn.Parameter(weight)

    def forward(self, matrices: Tensor) -> Tensor:
        """Transform a batch.

        Parameters
        ----------
        matrices : Tensor, shape (N, [blocks,] n, n)
            Symmetric positive definite matrices.

        Returns
        -------
        transformed : Tensor, shape (N, [blocks,] m, m)
            Wᵀ C W.
        """
        require_batch(matrices, self.in_size, self.blocks)
        return bimap(matrices, self.weight)

    def extra_repr(self) -> str:
        return f"{self.in_size}, {self.out_size}, blocks={self.blocks}, stiefel={self.stiefel}"


class ReEig(nn.Module):
    r"""Raise eigenvalues to a floor, which is the non-linearity of SPD networks.

    .. math:: C \mapsto U \max(\Lambda, \varepsilon) U^\top

    In training, a floor above every trace of a batch is an error, since it would erase the batch.

    Parameters
    ----------
    floor : float, default=1e-4
        The least eigenvalue ε, in the unit of the matrices.

    References
    ----------
    Huang and Van Gool (2017), A Riemannian network for SPD matrix learning, AAAI, section 3.

    Examples
    --------
    >>> import torch
    >>> from neurospd.nn import ReEig
    >>> ReEig(floor=0.5)(torch.diag(torch.tensor([0.1, 2.0]))).diagonal()
    tensor([0.5000, 2.0000])
    """

    def __init__(self, floor: float = 1e-4) -> None:
        super().__init__()
        if not floor > 0:
            raise InputError(f"floor is {floor!r}. Choose a positive number.")
        self.floor = floor

    def forward(self, matrices: Tensor) -> Tensor:
        """Rectify a batch.

        Parameters
        ----------
        matrices : Tensor, shape (..., n, n)
            Symmetric matrices.

        Returns
        -------
        rectified : Tensor, shape (..., n, n)
            The input itself, if no eigenvalue is below the floor.
        """
        return matrices if self._idle(matrices.detach()) else rectify(matrices, self.floor)

    def _idle(self, matrices: Tensor) -> bool:
        """Tell, without an eigendecomposition, whether every eigenvalue exceeds the floor."""
        diagonals = matrices.diagonal(dim1=-2, dim2=-1)
        if diagonals.min() > self.floor:
            shifted = matrices.clone()
            shifted.diagonal(dim1=-2, dim2=-1).sub_(self.floor)
            return not torch.linalg.cholesky_ex(shifted).info.any()
        if self.training and (largest := diagonals.sum(-1).max()) < self.floor:
            raise InputError(
                f"ReEig's floor of {self.floor:g} would erase the whole batch, whose largest trace "
                f"is {largest:.3g}. Scale the input to order 1 (is it in volts?), or lower floor."
            )
        return False

    def extra_repr(self) -> str:
        return f"floor={self.floor}"


class LogEig(nn.Module):
    r"""Map SPD matrices to the tangent space at the identity.

    .. math:: C \mapsto U \log(\Lambda) U^\top

    Parameters
    ----------
    floor : float, optional
        If given, the layer is `ReEig` with this floor and then the logarithm, from one
        decomposition.

    References
    ----------
    Huang and Van Gool (2017), A Riemannian network for SPD matrix learning, AAAI, section 3.

    Examples
    --------
    >>> import torch
    >>> from neurospd.nn import LogEig
    >>> LogEig(floor=1.0)(torch.diag(torch.tensor([0.1, torch.e]))).diagonal().round(decimals=3)
    tensor([0., 1.])
    """

    def __init__(self, floor: float | None = None) -> None:
        super().__init__()
        self.floor = floor

    def forward(self, matrices: Tensor) -> Tensor:
        """Take the logarithms of a batch.

        Parameters
        ----------
        matrices : Tensor, shape (..., n, n)
            Symmetric matrices, positive definite unless there is a floor.

        Returns
        -------
        logarithms : Tensor, shape (..., n, n)
            Symmetric matrices.
        """
        return logm(matrices) if self.floor is None else rectified_logm(matrices, self.floor)

    def extra_repr(self) -> str:
        return f"floor={self.floor}"


class BiMapStack(nn.Module):
    """A BiMap and a ReEig for each step of ``sizes``, computed with the least work.

    Without a ``floor`` there is no ReEig, and the BiMaps fold into one. Stiefel BiMaps fold even
    with it: orthonormal columns never lower the least eigenvalue (Cauchy's interlacing), so only
    the first ReEig can act, and a square first weight commutes with that one.
    """

    def __init__(
        self, sizes: Sequence[int], floor: float | None, blocks: int | None, stiefel: bool = True
    ) -> None:
        super().__init__()
        if len(sizes) < 2:
            raise InputError(f"sizes is {sizes!r}. Give the input's size and at least one more.")
        self.sizes, self.blocks = tuple(sizes), blocks
        self.layers = nn.ModuleList(
            BiMap(before, after, blocks=blocks, stiefel=stiefel)
            for before, after in pairwise(sizes)
        )
        self.rectifier = None if floor is None else ReEig(floor)
        # A floor above 1 would also raise the identity that pads a growing matrix.
        self._interlaces = stiefel and floor is not None and floor <= 1

    def forward(self, matrices: Tensor) -> Tensor:
        return bimap(*self.fold(matrices))

    def fold(self, matrices: Tensor) -> tuple[Tensor, Tensor | None]:
        """Return matrices and a weight whose `bimap` is the output, for the next layer to fold."""
        require_batch(matrices, self.sizes[0], self.blocks)
        weights = [layer.get_parameter("weight") for layer in self.layers]
        if self.rectifier is not None:
            if not self._interlaces:
                while weights:
                    matrices = self.rectifier(bimap(matrices, weights.pop(0)))
            elif self.sizes[1] < self.sizes[0]:
                matrices = self.rectifier(bimap(matrices, weights.pop(0)))
            else:
                matrices = self.rectifier(matrices)
        folded = None
        for weight in weights:
            folded = compose(folded, weight)
        return matrices, folded
