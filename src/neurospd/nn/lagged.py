"""The covariance of linearly filtered signals, from moments that no filter changes.

TSMNet convolves each trial in time, then across channels, and takes the covariance. All of that
is linear or quadratic in the trial, so the trial enters only through its lagged products. Given
those, a training step costs the same however long the trials are.
"""

import math
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.autograd.function import once_differentiable
from torch.nn import functional

from neurospd.core.errors import InputError
from neurospd.geometry.kernels.launch import lane_count, launch

_VALUES_PER_CHUNK = 2**17


@dataclass(frozen=True)
class LaggedMoments:
    r"""What filters of K taps can see of some trials, computed once for all of training.

    Make them with ``LaggedMoments.of(signals)``, index them like the signals, and pass them to
    `TSMNet` in their place. Let x be a trial of C channels, padded by reflection to
    L = T + K − 1 samples and centred. Its lagged products are

    .. math:: P_{i d j} = \sum_t x_i[t] \, x_j[(t + d) \bmod L], \qquad 0 \le d < K.

    Indexing copies nothing, so a selection keeps all the moments in memory.

    Parameters
    ----------
    products : Tensor, shape (N, C, K, C)
        P for each trial.
    seam : Tensor, shape (N, C, 2 (K − 1))
        The samples on either side of the place where x, closed into a ring, meets itself.
    n_samples : int
        The length T of the trials.

    References
    ----------
    Kobler et al. (2022), SPD domain-specific batch normalization to crack interpretable
    unsupervised domain adaptation in EEG, NeurIPS, section 4, for the filters.

    Examples
    --------
    >>> import torch
    >>> from neurospd.nn import LaggedMoments, TSMNet
    >>> signals, network = torch.randn(6, 3, 100), TSMNet(3, kernel_size=5, latent_size=4)
    >>> moments = LaggedMoments.of(signals, kernel_size=5)
    >>> torch.allclose(network.covariances(moments[:2]), network.covariances(signals[:2]))
    True
    """

    products: Tensor
    seam: Tensor
    n_samples: int

    @classmethod
    def of(cls, signals: Tensor, kernel_size: int = 25) -> "LaggedMoments":
        """Compute the moments of signals.

        Parameters
        ----------
        signals : Tensor, shape (N, C, T)
            The trials.
        kernel_size : int, default=25
            The length K of the filters, at most T.

        Returns
        -------
        moments : LaggedMoments
            About K C² numbers for each trial.
        """
        if signals.ndim != 3 or 0 in signals.shape or signals.shape[-1] < max(kernel_size, 2):
            raise InputError(
                f"Signals have shape {tuple(signals.shape)}. Give trials × channels × samples, "
                f"with at least as many samples as the kernel_size of {kernel_size}."
            )
        overlap = kernel_size - 1
        length = signals.shape[-1] + overlap
        products, seams = [], []
        for chunk in signals.split(max(1, _VALUES_PER_CHUNK // signals[0].numel())):
            padded = functional.pad(chunk, (overlap // 2, overlap - overlap // 2), mode="reflect")
            padded = padded - padded.mean(-1, keepdim=True)
            ring = torch.cat([padded, padded[..., :overlap]], -1)
            products.append(_lagged_products(ring, kernel_size))
            seams.append(ring[..., length - overlap :].clone())
        return cls(torch.cat(products), torch.cat(seams), signals.shape[-1])

    def __len__(self) -> int:
        return len(self._source()[1])

    def __getitem__(self, trials: Any) -> "LaggedMoments":
        whole, rows = self._source()
        return _Selection(whole, rows[trials].view(-1))

    def _source(self) -> tuple["LaggedMoments", Tensor]:
        """Return the moments that hold these trials in memory, and their rows there."""
        return self, torch.arange(len(self.products), device=self.products.device)

    def to(self, *args: Any, **kwargs: Any) -> "LaggedMoments":
        """Move or cast the moments.

        Parameters
        ----------
        *args, **kwargs
            As for ``torch.Tensor.to``.

        Returns
        -------
        moments : LaggedMoments
            These same moments, if nothing changes.
        """
        whole = self._source()[0]
        if (empty := whole.seam[:0]).to(*args, **kwargs) is empty:
            return self
        products, seam = self.products.to(*args, **kwargs), self.seam.to(*args, **kwargs)
        return LaggedMoments(products, seam, self.n_samples)

    def filtered_covariances(self, temporal: Tensor, spatial: Tensor) -> Tensor:
        r"""Return the covariances of the filtered and mixed signals.

        .. math:: y[t] = \sum_f \sum_k h_f[k] \, A_f \, x[t + k]

        Parameters
        ----------
        temporal : Tensor, shape (F, K)
            The filters h.
        spatial : Tensor, shape (m, F, C)
            The mixing A of the filtered channels.

        Returns
        -------
        covariances : Tensor, shape (N, m, m)
            Those of y over its T samples, divided by T.
        """
        whole, rows = self._source()
        _, channels, taps, _ = whole.products.shape
        if (taps, channels) != (temporal.shape[-1], spatial.shape[-1]):
            raise InputError(
                f"The input has {channels} channels and a kernel_size of {taps}, but the network "
                f"was built for {spatial.shape[-1]} and {temporal.shape[-1]}."
            )
        if _suits_kernels(whole, temporal, spatial):
            return _FilteredCovariances.apply(temporal, spatial, whole, rows)
        return LaggedMoments(self.products, self.seam, self.n_samples)._filter(temporal, spatial)

    def _filter(self, temporal: Tensor, spatial: Tensor) -> Tensor:
        """Compute the covariances with torch: on any device, and with gradients by the signals."""
        # Filtering the ring gives the T true outputs, and K − 1 more that straddle the seam.
        straddling = self._filter_seam(temporal, spatial)
        # The ring's outputs sum to zero, so the true ones sum to minus the straddling ones.
        surplus = torch.cat([straddling, straddling.sum(-1, True) * self.n_samples**-0.5], -1)
        half = self._ring_scatter(temporal, spatial).baddbmm(surplus, surplus.mT, alpha=-0.5)
        return (half + half.mT) / self.n_samples

    def _ring_scatter(self, temporal: Tensor, spatial: Tensor) -> Tensor:
        """Return H, where H + Hᵀ = Σₜ y[t] y[t]ᵀ over the ring: negative lags are transposes."""
        trials, channels, taps, _ = self.products.shape
        shifted = functional.pad(temporal, (0, taps - 1)).unfold(-1, taps, 1)
        correlations = torch.einsum("fk,gdk->fdg", temporal, shifted)
        correlations = torch.cat([correlations[:, :1] / 2, correlations[:, 1:]], 1)
        # All weights on one side are combined first: the moments then pass through one product.
        right = torch.einsum("fdg,mgc->dcfm", correlations, spatial).reshape(taps * channels, -1)
        halfway = self.products.reshape(trials * channels, -1) @ right
        return _mix(spatial, halfway.view(trials, -1, len(spatial)))

    def _filter_seam(self, temporal: Tensor, spatial: Tensor) -> Tensor:
        """Return the outputs (N, m, K − 1) whose filter straddles the seam."""
        filters, taps = temporal.shape
        trials, channels, width = self.seam.shape
        if taps == 1:
            return spatial.new_zeros(trials, len(spatial), 0)
        # Row (f, t) of this banded matrix is filter f, moved t samples along the seam.
        banded = functional.pad(temporal, (taps - 2, taps - 2)).unfold(-1, width, 1).flip(1)
        filtered = self.seam @ banded.flatten(0, 1).mT
        return _mix(spatial, filtered.view(trials, channels * filters, -1))


def _lagged_products(rings: Tensor, taps: int) -> Tensor:
    """Return the products (N, C, K, C) of signals whose first K − 1 samples recur at their end."""
    trials, channels, length = *rings.shape[:2], rings.shape[-1] - taps + 1
    if not _is_plain(rings):
        lags = [rings[..., :length] @ rings[..., lag : lag + length].mT for lag in range(taps)]
        return torch.stack(lags, 2)
    out, width = rings.new_empty(trials, channels, taps, channels), lane_count(rings.dtype)
    lanes = (rings[0].numel() + out[0].numel()) // width + channels + 2
    launch("lagged_products", [trials], channels, taps, length, rings.mT, out, scratch=lanes)
    return out


def _is_plain(data: Tensor) -> bool:
    """Tell whether the kernels can take these data, by which they give no gradient."""
    return data.is_cpu and data.dtype in (torch.float32, torch.float64) and not data.requires_grad


def _mix(spatial: Tensor, filtered: Tensor) -> Tensor:
    """Apply the mixing (m, F, C) to rows ordered by channel and then filter, (N, C F, ...)."""
    return spatial.mT.flatten(1).expand(len(filtered), -1, -1).bmm(filtered)


class _Selection(LaggedMoments):
    """Some trials of other moments. The kernels read them in place, so a batch is never copied."""

    whole: LaggedMoments
    rows: Tensor

    def __init__(self, whole: LaggedMoments, rows: Tensor) -> None:
        self.__dict__.update(whole=whole, rows=rows, n_samples=whole.n_samples)

    def __getattr__(self, name: str) -> Tensor:
        if name not in ("products", "seam"):
            raise AttributeError(name)
        return getattr(self.whole, name).index_select(0, self.rows)

    def _source(self) -> tuple[LaggedMoments, Tensor]:
        return self.whole, self.rows


def _suits_kernels(moments: LaggedMoments, temporal: Tensor, spatial: Tensor) -> bool:
    """Tell whether all is on the CPU, of one type and of fitting shapes: kernels check nothing."""
    products, seam = moments.products, moments.seam
    trials, channels, taps, _ = products.shape
    return (
        all(x.is_cpu and x.dtype == products.dtype for x in (products, seam, temporal, spatial))
        and _is_plain(products)
        and _is_plain(seam)
        and (products.shape[-1], *seam.shape) == (channels, trials, channels, 2 * (taps - 1))
        and (temporal.ndim, *spatial.shape[1:]) == (2, len(temporal), channels)
    )


class _FilteredCovariances(torch.autograd.Function):
    @staticmethod
    def forward(
        ctx: Any, temporal: Tensor, spatial: Tensor, moments: LaggedMoments, rows: Tensor
    ) -> Tensor:
        (m, filters, channels), taps = spatial.shape, temporal.shape[-1]
        width = lane_count(spatial.dtype)
        p, mm, tt = (x + -x % width for x in (filters * channels, m, taps - 1))
        kept = spatial.new_empty(len(rows), m * p + filters * channels * tt + taps * mm)
        out = spatial.new_empty(len(rows), m, m)
        given = (temporal, spatial, moments.products, moments.seam, rows, kept)
        ctx.save_for_backward(*given)
        ctx.n_samples = moments.n_samples
        _launch("filtered_scatter", ctx.n_samples, given, out)
        return out

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, Tensor, None, None]:
        saved = ctx.saved_tensors
        runs = math.ceil(len(gradient) / lane_count(gradient.dtype))
        by_temporal, by_spatial = (x.new_empty(runs, *x.shape) for x in saved[:2])
        _launch("filter_gradients", ctx.n_samples, saved, gradient, by_temporal, by_spatial)
        return by_temporal.sum(0), by_spatial.sum(0), None, None


def _launch(name: str, n_samples: int, given: tuple[Tensor, ...], *others: Tensor) -> None:
    temporal, spatial, products, seam, rows, kept = given
    (m, filters, channels), taps = spatial.shape, temporal.shape[-1]
    # Every matrix that the kernels lay out has its sides among these, padded to whole lanes.
    width = lane_count(spatial.dtype)
    side = filters * channels + 2 * (m + taps + width)
    size = side**2 + (channels**2 + taps) * (filters**2 + width) + 2 * channels * taps
    launch(
        name, rows.shape, channels, filters, taps, m, n_samples, rows, products, seam, temporal,
        spatial, kept, kept.shape[1], *others, scratch=2 * size // width,
    )  # fmt: skip
