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

    This is Huang and Van Gool's network as DeepGeoCCA uses it. Scale its input to order 1, since
    the floor is absolute.

    Parameters
    ----------
    sizes : sequence of int
        The size of the input matrices (N, n, n), then that of each BiMap's output.
    floor : float or None, default=1e-4
        The threshold of `ReEig`. ``None`` leaves that layer out.
    stiefel : bool, default=True
        Whether `riemannian_adam` keeps the columns of the weights orthonormal.
    blocks : int, optional
        If given, so many independent encoders run as one, on (N, blocks, n, n) or (N, 1, n, n).
    n_classes : int, optional
        If given, a head follows, and calling the network returns logits.

    Attributes
    ----------
    norm : SPDMomentumBatchNorm
        The statistics of each domain.
    head : torch.nn.Module or None
        The classifier of the latent matrices' logarithms.

    References
    ----------
    Huang and Van Gool (2017), A Riemannian network for SPD matrix learning, AAAI, section 3.

    Ju, Kobler et al. (2024), Deep geodesic canonical correlation analysis for covariance-based
    neuroimaging data, ICLR, figures 12 and 13.

    Examples
    --------
    >>> import torch
    >>> from neurospd.nn import SPDNet
    >>> signals = torch.randn(10, 8, 50)
    >>> matrices, network = signals @ signals.mT / 50, SPDNet((8, 6, 4), n_classes=2)
    >>> network.encode(matrices).shape, network(matrices).shape
    (torch.Size([10, 4, 4]), torch.Size([10, 2]))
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

    It takes signals (N, channels, samples) of order 1, or their `LaggedMoments`, which give the
    same output and spare each step most of its work. The filters have no biases, which the
    covariance would remove. ReEig and the batch norm work in float64: nothing shrinks these
    covariances, so an artefact can take them beyond float32's precision.

    Parameters
    ----------
    n_channels : int
        The number of channels of the signals.
    temporal_filters : int, default=4
        The number of filters that run along every channel, which is padded by reflection.
    kernel_size : int, default=25
        Their length in samples.
    spatial_filters : int, default=40
        The number of mixtures of all filtered channels.
    latent_size : int, default=20
        The size to which the Stiefel `BiMap` reduces their covariance.
    floor : float, default=1e-4
        The threshold of `ReEig`.
    learn_scale : bool, default=False
        Whether the batch norm learns the spread of its output.
    n_classes : int, optional
        If given, a head follows, and calling the network returns logits.

    Attributes
    ----------
    temporal : Parameter, shape (temporal_filters, kernel_size)
        The filters in time.
    spatial : Parameter, shape (spatial_filters, temporal_filters, n_channels)
        The mixtures.
    norm : SPDMomentumBatchNorm
        The statistics of each domain.
    head : torch.nn.Module or None
        The classifier of the latent matrices' logarithms.

    References
    ----------
    Kobler et al. (2022), SPD domain-specific batch normalization to crack interpretable
    unsupervised domain adaptation in EEG, NeurIPS, section 4.

    Examples
    --------
    >>> import torch
    >>> from neurospd.nn import TSMNet
    >>> network = TSMNet(6, latent_size=5, n_classes=3)
    >>> network(torch.randn(8, 6, 100), domains=torch.arange(8) % 2).shape
    torch.Size([8, 3])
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
        """Return the latent matrices that reach the batch norm.

        Parameters
        ----------
        inputs : Tensor of shape (N, channels, samples), or LaggedMoments
            The trials.

        Returns
        -------
        matrices : Tensor, shape (N, latent_size, latent_size)
            In float64.
        """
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

    It takes one covariance for each time window and frequency band, (N, blocks, n, n), scaled to
    order 1. It ignores domains.

    Parameters
    ----------
    sizes : sequence of int, default=(20, 30, 20)
        The size of the input matrices, then that of each BiMap's output.
    blocks : int
        The number of windows times the number of bands.
    floor : float, default=1e-4
        The threshold of every `ReEig`.
    bias : bool, default=True
        Whether the batch norm moves the mean to a learnt matrix, or else to the identity.
    shared_mean : bool, default=True
        Whether one mean and bias serve all blocks.
    n_classes : int, optional
        If given, a head follows, and calling the network returns logits.
    hidden_size : int, default=48
        The width between the head's two dense layers.

    Attributes
    ----------
    norm : RiemannianBatchNorm
        The running mean and the bias.
    head : torch.nn.Module or None
        The classifier of the latent matrices' logarithms.

    References
    ----------
    Ju and Guan (2022), Tensor-CSPNet: a novel geometric deep learning framework for motor
    imagery classification, IEEE Transactions on Neural Networks and Learning Systems.

    Examples
    --------
    >>> import torch
    >>> from neurospd.nn import TensorCSPNet
    >>> signals = torch.randn(10, 3, 4, 50)
    >>> network = TensorCSPNet((4, 6, 4), blocks=3, n_classes=2)
    >>> network(signals @ signals.mT / 50).shape
    torch.Size([10, 2])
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
