"""SPDNet, TSMNet and Tensor-CSPNet: encoders into a tangent space, with an optional classifier."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from neurospd.core.errors import InputError
from neurospd.core.settings import require_counts
from neurospd.nn.base import TangentNetwork
from neurospd.nn.batch_norm import RiemannianBatchNorm
from neurospd.nn.heads import DenseHead, TangentHead
from neurospd.nn.lagged import LaggedMoments
from neurospd.nn.layers import BiMap, BiMapStack, LogEig, ReEig
from neurospd.nn.momentum_norm import SPDMomentumBatchNorm


class SPDNet(TangentNetwork):
    """BiMap and ReEig for each step of ``sizes``, momentum batch norm, and the logarithm.

    This is Huang and Van Gool's network (2017) as DeepGeoCCA uses it (Figures 12 and 13).

    Parameters
    ----------
    sizes
        The size of the input matrices (N, n, n), then that of each BiMap's output.
    floor
        ReEig's threshold. ``None`` leaves ReEig out.
    blocks
        If given, so many independent encoders run as one, on (N, blocks, n, n) or (N, 1, n, n).
    """

    def __init__(
        self,
        sizes: Sequence[int],
        *,
        floor: float | None = 1e-4,
        stiefel: bool = True,
        blocks: int | None = None,
        n_classes: int | None = None,
    ) -> None:
        super().__init__()
        self.stack = BiMapStack(sizes, floor, blocks, stiefel)
        self.norm = SPDMomentumBatchNorm(sizes[-1], blocks=blocks)
        self.head = None if n_classes is None else TangentHead(sizes[-1], blocks, n_classes)

    def encode(self, inputs: Tensor, domains: Tensor | None = None) -> Tensor:
        return self.norm.log(self.stack(inputs), domains)

    @torch.no_grad()
    def refit(self, inputs: Tensor, domains: Tensor | None = None) -> None:
        self.norm.refit(self.stack(inputs), domains)


class TSMNet(TangentNetwork):
    """Temporal and spatial filters, covariance, BiMap, ReEig, momentum batch norm, logarithm.

    The network of Kobler et al. (2022). It takes signals (N, channels, samples), or their
    `LaggedMoments`, which give the same output and spare each step most of its work. The filters
    have no biases, which the covariance would remove. ReEig and the batch norm work in float64:
    nothing shrinks these covariances, so an artefact can take them beyond float32's precision.

    Parameters
    ----------
    temporal_filters, kernel_size
        The number and length of the filters that run along every channel, padded by reflection.
    spatial_filters
        The number of mixtures of all filtered channels.
    latent_size
        The size to which the Stiefel BiMap reduces their covariance.
    learn_scale
        Whether the batch norm learns the spread of its output.
    """

    def __init__(
        self,
        n_channels: int,
        *,
        temporal_filters: int = 4,
        kernel_size: int = 25,
        spatial_filters: int = 40,
        latent_size: int = 20,
        floor: float = 1e-4,
        learn_scale: bool = False,
        n_classes: int | None = None,
    ) -> None:
        super().__init__()
        require_counts(
            n_channels=n_channels,
            temporal_filters=temporal_filters,
            kernel_size=kernel_size,
            spatial_filters=spatial_filters,
            latent_size=latent_size,
        )
        if latent_size > spatial_filters:
            raise InputError(
                f"latent_size is {latent_size}. Choose at most spatial_filters, {spatial_filters}."
            )
        self.temporal = _filters(temporal_filters, kernel_size)
        self.spatial = _filters(spatial_filters, temporal_filters, n_channels)
        self.bimap = BiMap(spatial_filters, latent_size)
        self.rectifier = ReEig(floor)
        self.norm = SPDMomentumBatchNorm(latent_size, learn_scale=learn_scale).double()
        self.head = None if n_classes is None else TangentHead(latent_size, None, n_classes)

    def covariances(self, inputs: Tensor | LaggedMoments) -> Tensor:
        """Return the latent matrices (N, m, m) that reach the batch norm."""
        if isinstance(inputs, Tensor):
            inputs = LaggedMoments.of(inputs, self.temporal.shape[-1])
        # Wᵀ cov(A x) W = cov(Wᵀ A x): the BiMap folds into the spatial filters.
        spatial = torch.tensordot(self.bimap.weight.mT, self.spatial, 1)
        covariances = inputs.filtered_covariances(self.temporal, spatial)
        return self.rectifier(covariances.to(self.norm.means.dtype))

    def encode(self, inputs: Tensor | LaggedMoments, domains: Tensor | None = None) -> Tensor:
        return self.norm.log(self.covariances(inputs), domains).to(self.temporal.dtype)

    @torch.no_grad()
    def refit(self, inputs: Tensor | LaggedMoments, domains: Tensor | None = None) -> None:
        self.norm.refit(self.covariances(inputs), domains)


class TensorCSPNet(TangentNetwork):
    """Stiefel BiMaps with ReEig for each block, Riemannian batch norm, ReEig and the logarithm.

    The network of Ju and Guan (2022). It takes one covariance for each time window and band,
    (N, blocks, n, n), as `neurospd.preprocessing.filter_bank.block_covariances` gives them, and
    ignores domains.

    Parameters
    ----------
    sizes
        The size of the input matrices, then that of each BiMap's output.
    bias
        Whether the batch norm moves the mean to a learnt matrix, or else to the identity.
    shared_mean
        Whether one mean and bias serve all blocks.
    """

    def __init__(
        self,
        sizes: Sequence[int] = (20, 30, 20),
        *,
        blocks: int,
        floor: float = 1e-4,
        bias: bool = True,
        shared_mean: bool = True,
        n_classes: int | None = None,
        hidden_size: int = 48,
    ) -> None:
        super().__init__()
        self.stack = BiMapStack(sizes, floor, blocks)
        self.norm = RiemannianBatchNorm(
            sizes[-1], blocks=None if shared_mean else blocks, bias=bias
        )
        self.logarithm = LogEig(floor)
        self.head = (
            None if n_classes is None else DenseHead(sizes[-1], blocks, n_classes, hidden_size)
        )

    def encode(self, inputs: Tensor, domains: Tensor | None = None) -> Tensor:
        return self.logarithm(self.norm(*self.stack.fold(inputs)))

    @torch.no_grad()
    def refit(self, inputs: Tensor, domains: Tensor | None = None) -> None:
        self.norm.refit(self.stack(inputs))


def _filters(count: int, *shape: int) -> nn.Parameter:
    """Draw filters as torch does for a convolution."""
    bound = math.prod(shape) ** -0.5
    return nn.Parameter(torch.empty(count, *shape).uniform_(-bound, bound))
