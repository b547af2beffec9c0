"""The Tensor-CSPNet of every row of Table 2, computed with the least work.

The BiMaps pad an n × n covariance C with the identity and have orthonormal columns, so together
they give I + Tᵀ (C − I) T, where T is n × m. For two channels that differs from the identity in a
plane only. Means and logarithms are then those of 2 × 2 matrices, whatever the latent size m.
"""

from typing import Self

import numpy as np
import torch
from torch import Tensor

from neurospd.geometry import (
    congruence,
    eigh,
    expm,
    frechet_mean,
    geodesic,
    invsqrtm,
    logm,
    rectified_logm,
    vectorize,
)
from neurospd.geometry.maps import factorize
from neurospd.nn import ReEig, TensorCSPNet
from neurospd.studies.multiview.settings import NetworkSettings


def encoder_inputs(matrices: np.ndarray, scale: np.ndarray, settings: NetworkSettings) -> Tensor:
    """Divide each block by its ``scale``, and apply the first ReEig, which no weight precedes."""
    return ReEig(settings.floor)(torch.from_numpy(matrices / scale[:, None, None]))


def typical_power(matrices: np.ndarray) -> np.ndarray:
    """Return each block's geometric mean power.

    Matrices are padded with the identity, so they are first scaled to about 1.
    """
    return np.exp(np.log(np.einsum("tbii->tb", matrices) / matrices.shape[-1]).mean(0))


class Encoder(TensorCSPNet):
    """Maps `encoder_inputs` (trials, blocks, n, n) to tangent vectors (trials, blocks, d).

    Its batch norm centres each block at the identity, where geodesic correlation is defined.
    With ``classes`` it also draws a head, from which the classifiers start.
    """

    def __init__(
        self,
        blocks: int,
        size: int,
        latent_size: int,
        settings: NetworkSettings,
        classes: int | None = None,
    ) -> None:
        super().__init__(
            (size, settings.hidden_size, latent_size),
            blocks=blocks,
            floor=settings.floor,
            bias=False,
            shared_mean=False,
            n_classes=classes,
            hidden_size=settings.head_size,
        )
        self.blocks, self.size, self.latent_size = blocks, size, latent_size
        self.settings = settings
        self.low_rank = 2 * size <= latent_size and settings.floor <= 1
        if settings.floor <= 1:  # then no ReEig acts on what `encoder_inputs` has rectified
            self.stack.rectifier = None

    def forward(self, inputs: Tensor, domains: Tensor | None = None) -> Tensor:
        if self.training and self.low_rank:
            return self._within_plane(inputs)
        return vectorize(self.encode(inputs))

    @torch.no_grad()
    def refit(self, inputs: Tensor, domains: Tensor | None = None) -> None:
        if not self.low_rank:
            super().refit(inputs)
            return
        basis, inside, _ = self._split()
        mean = frechet_mean(_pad_and_map(inputs, inside.mT).double(), tolerance=1e-5)
        self.norm.running_mean.copy_(_pad_and_map(mean.to(basis.dtype), basis))
        self.norm.started.fill_(True)

    def copies(self, count: int) -> Self:
        """Return ``count`` independent copies as the blocks of one encoder, without a head."""
        wide = type(self)(count * self.blocks, self.size, self.latent_size, self.settings)
        own = self.state_dict()
        wide.load_state_dict(
            {n: torch.cat([own[n]] * count) if own[n].ndim else own[n] for n in wide.state_dict()}
        )
        return wide

    def _split(self) -> tuple[Tensor, Tensor, Tensor]:
        """Return a constant basis Q (m × n) of T's rows, T Q, and T (I − Q Qᵀ).

        The last is zero, but carries the gradient that turns the plane.
        """
        first, second = (layer.get_parameter("weight") for layer in self.stack.layers)
        top = first[:, : self.size] @ second
        basis = torch.linalg.qr(top.detach().mT).Q
        inside = top @ basis
        return basis, inside, top - inside @ basis.mT

    def _within_plane(self, inputs: Tensor) -> Tensor:
        """Return the latents of a training batch, with the gradient of the full computation."""
        basis, inside, outside = self._split()
        matrices, floor = _pad_and_map(inputs, inside.mT), self.settings.floor
        whitener = invsqrtm(self._track(matrices.detach(), basis))
        centred = congruence(matrices, whitener)
        with torch.no_grad():
            # Outside the plane all eigenvalues are 1. So a turn of the plane changes the logarithm
            # by the divided differences log λ / (λ − 1) (Daleckii and Krein).
            values, vectors = eigh(centred)
            slopes = (values.clamp_min(floor).log() / (values - 1)).where(values != 1, 1)
            excess = inputs - torch.eye(self.size).to(inputs)
            turn = congruence(slopes.diag_embed(), vectors) @ (whitener @ inside.mT @ excess)
        coordinates = torch.cat([rectified_logm(centred, floor), 2 * turn], -1).flatten(-2)
        directions = _symmetric_products(basis.mT, torch.cat([basis.mT, outside], 1))
        return (coordinates.transpose(0, 1) @ directions).transpose(0, 1).contiguous()

    @torch.no_grad()
    def _track(self, matrices: Tensor, basis: Tensor) -> Tensor:
        """Do in the plane what the batch norm does: take one Karcher step, and note its result."""
        factor, inverse = factorize(matrices.mean(0))
        mean = congruence(expm(logm(congruence(matrices, inverse)).mean(0)), factor)
        norm, whole = self.norm, _pad_and_map(mean, basis)
        moved = geodesic(norm.running_mean, whole, norm.momentum) if norm.started else whole
        norm.running_mean.copy_(moved)
        norm.started.fill_(True)
        return mean


def _pad_and_map(matrices: Tensor, weight: Tensor) -> Tensor:
    """Return I + W (C − I) Wᵀ."""
    identity = torch.eye(weight.shape[-2]).to(weight)
    return congruence(matrices, weight) + (identity - weight @ weight.mT)


def _symmetric_products(left: Tensor, right: Tensor) -> Tensor:
    """Return vec((a bᵀ + b aᵀ) / 2) for each row a of ``left`` and b of ``right``, by block."""
    size = left.shape[-1]
    i, j = torch.triu_indices(size, size, device=left.device)
    weights = vectorize(left.new_full((size, size), 0.5))
    a, b = left[:, :, None], right[:, None]
    products = (a[..., i] * weights) * b.index_select(-1, j)
    return products.addcmul(a[..., j] * weights, b.index_select(-1, i)).flatten(1, 2)
