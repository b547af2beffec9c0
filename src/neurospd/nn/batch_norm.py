"""Riemannian batch normalisation (Brooks et al. 2019)."""

import torch
from torch import Tensor, nn

from neurospd.core.errors import InputError
from neurospd.core.settings import require_counts
from neurospd.geometry import congruence, expm, frechet_mean, geodesic, invsqrtm, logm
from neurospd.geometry.maps import factorize
from neurospd.geometry.tensors import symmetrize
from neurospd.nn.layers import bimap, block_shape, compose, require_batch


def converged_mean(matrices: Tensor) -> Tensor:
    """Return the Fréchet mean over the first dimension, within a distance of 1e-5."""
    return frechet_mean(matrices.double(), tolerance=1e-5).to(matrices.dtype)


class RiemannianBatchNorm(nn.Module):
    r"""Move a batch's mean B to a learnt bias G.

    .. math:: C \mapsto G^{1/2} B^{-1/2} C B^{-1/2} G^{1/2}

    In training, B is one Karcher step from the arithmetic mean, and carries no gradient. In
    evaluation it is the running mean, which starts at the first batch's.

    Parameters
    ----------
    size : int
        The size n of the matrices.
    blocks : int, optional
        If given, inputs are (N, blocks, n, n) and each block has its own B and G.
        Otherwise one B and one G serve all leading dimensions.
    momentum : float, default=0.1
        The share of the geodesic to each batch's mean that the running mean travels.
    bias : bool, default=True
        Whether G = exp(S) is learnt. If not, it is the identity.

    Attributes
    ----------
    running_mean : Tensor, shape ([blocks,] n, n)
        The B of evaluation.
    log_bias : Parameter of shape ([blocks,] n, n), or None
        S, of which the symmetric part counts.

    References
    ----------
    Brooks et al. (2019), Riemannian batch normalization for SPD neural networks, NeurIPS,
    section 3.

    Examples
    --------
    >>> import torch
    >>> from neurospd.nn import RiemannianBatchNorm
    >>> matrices = torch.tensor([1.0, 16.0]).view(2, 1, 1)  # their geometric mean is 4
    >>> RiemannianBatchNorm(1, bias=False)(matrices).flatten()
    tensor([0.2500, 4.0000])
    """

    running_mean: Tensor
    started: Tensor

    def __init__(
        self, size: int, *, blocks: int | None = None, momentum: float = 0.1, bias: bool = True
    ) -> None:
        super().__init__()
        require_counts(size=size, blocks=blocks)
        if not 0 <= momentum <= 1:
            raise InputError(f"momentum is {momentum!r}. Choose a number from 0 to 1.")
        self.size, self.blocks, self.momentum = size, blocks, momentum
        identity = torch.eye(size).repeat(*block_shape(blocks), 1, 1)
        self.log_bias = nn.Parameter(torch.zeros_like(identity)) if bias else None
        self.register_buffer("running_mean", identity)
        self.register_buffer("started", torch.tensor(False))

    def forward(self, matrices: Tensor, weight: Tensor | None = None) -> Tensor:
        """Normalise a batch. In training this also moves the running mean.

        Parameters
        ----------
        matrices : Tensor, shape (N, [blocks,] n, n)
            Symmetric positive definite matrices.
        weight : Tensor, optional
            The weight of a `BiMap` to apply first, which then costs no congruence of its own.

        Returns
        -------
        normalised : Tensor, shape (N, [blocks,] n, n)
            Matrices whose mean is close to G.
        """
        if weight is None:
            require_batch(matrices, self.size, self.blocks)
        mean = self._track(matrices, weight) if self.training else self.running_mean
        transport = invsqrtm(mean)
        if self.log_bias is not None:
            transport = transport @ expm(symmetrize(self.log_bias) / 2)
        return bimap(matrices, compose(weight, transport))

    @torch.no_grad()
    def refit(self, matrices: Tensor) -> None:
        """Set the running mean to the Fréchet mean of ``matrices``.

        Parameters
        ----------
        matrices : Tensor, shape (N, [blocks,] n, n)
            Symmetric positive definite matrices.
        """
        require_batch(matrices, self.size, self.blocks)
        self.running_mean.copy_(converged_mean(self._samples(matrices)))
        self.started.fill_(True)

    @torch.no_grad()
    def _track(self, matrices: Tensor, weight: Tensor | None) -> Tensor:
        """Return the batch's mean, and move the running mean towards it."""
        arithmetic = self._samples(bimap(matrices.mean(0, keepdim=True), weight)).mean(0)
        factor, inverse = factorize(arithmetic)
        tangent = self._samples(logm(bimap(matrices, compose(weight, inverse.mT)))).mean(0)
        mean = congruence(expm(tangent), factor)
        moved = geodesic(self.running_mean, mean, self.momentum) if self.started else mean
        self.running_mean.copy_(moved)
        self.started.fill_(True)
        return mean

    def _samples(self, matrices: Tensor) -> Tensor:
        """List along the first dimension all matrices that share a mean."""
        return matrices.flatten(0, -3) if self.blocks is None else matrices

    def extra_repr(self) -> str:
        return f"{self.size}, blocks={self.blocks}, bias={self.log_bias is not None}"
