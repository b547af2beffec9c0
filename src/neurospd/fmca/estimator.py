"""The functional maximal correlation algorithm as a scikit-learn estimator."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted
from torch import Tensor, nn

from neurospd.core.errors import InputError, suggest
from neurospd.core.persistence import Savable
from neurospd.core.settings import as_settings, require_counts
from neurospd.datasets.pairs import StoredTrials
from neurospd.fmca import localization
from neurospd.fmca.costs import COSTS, AdaptiveCost, Decomposition, decompose
from neurospd.fmca.networks import Encoder
from neurospd.fmca.settings import MomentSettings, NetworkSettings, TrainingSettings
from neurospd.fmca.training import Rows, apply, check_pairs, check_rows, fetch, optimise
from neurospd.nn.training import resolve_device, seeded

Signals = ArrayLike | StoredTrials
_TRIALS_PER_COMPONENT = 16


class FMCA(Savable, TransformerMixin, BaseEstimator):
    r"""Learn the eigenvalues and eigenfunctions of the density ratio of paired signals.

    The functional maximal correlation algorithm trains two networks :math:`f` and :math:`g`,
    without labels, to span the leading terms of

    .. math::

        \rho(x, y) = \frac{p(x, y)}{p(x)\,p(y)}
        = \sum_k \sqrt{\sigma_k}\,\phi_k(x)\,\psi_k(y).

    With the uncentred moments :math:`R_F = E[f f^\top]`, :math:`R_G = E[g g^\top]` and
    :math:`P = E[f g^\top]`, it minimises the trace cost

    .. math::

        -\operatorname{tr}(R_F^{-1} P R_G^{-1} P^\top) = -\sum_k \sigma_k,

    or the log-determinant cost :math:`\sum_k \log(1 - \sigma_k)`. X and Y are each trials ×
    channels × samples, with any channels, rate and unit, or rows of features, for which the
    network is a small MLP.

    Parameters
    ----------
    n_components : int
        The number K of eigenfunctions, the constant one included.
    cost : {"trace", "logdet"}
        The trace cost (FMCA-T, Eq. 4) or the log-determinant cost (FMCA-LD, Eq. 3).
    widths : sequence of int
        The number of filters in each convolution block of the temporal network.
    kernel_size : int
        The length of a filter in samples. It must be odd.
    pool_size : int
        The factor by which each block shortens the signal. A trial needs
        ``pool_size ** len(widths)`` samples.
    dense : sequence of int
        The hidden layers that follow the convolutions, for each channel.
    hidden : sequence of int
        The hidden layers of the channel network, or of the MLP for rows of features.
    iterations : int
        The number of Adam's steps.
    batch_size : int
        The pairs of a step, drawn with replacement. They may be fewer than K, since the moments
        are smoothed over steps.
    learning_rate : float
        Adam's learning rate.
    betas : tuple of two floats
        Adam's rates of decay.
    smoothing : float or None
        The share β of the moments that is kept at each step. None takes the least β at which the
        moments rest on 16 K pairs: older moments lag behind the networks, which slows the
        learning of small eigenvalues.
    ridge : float
        The ε on the diagonal of the moments.
    random_state : int or None
        The seed of the weights, the batches and the permutations.
    device : str
        ``"auto"``, ``"cpu"`` or ``"cuda"``.

    Attributes
    ----------
    eigenvalues_ : ndarray, shape (K,)
        The eigenvalues on the training pairs, largest first. The first belongs to the constant
        function and is 1. Networks can memorise pairs, so judge dependence by `spectrum` on
        other pairs.
    cost_curve_ : ndarray, shape (iterations,)
        The cost at each step. The first values are too low, since their moments rest on few pairs.
    networks_ : torch.nn.ModuleList
        The networks of X and of Y.
    x_weights_, y_weights_ : ndarray, shape (K, K)
        The maps from the networks' outputs to the orthonormal eigenfunctions.
    shapes_ : tuple
        The shape of one trial of X, and of one of Y.

    References
    ----------
    Ma, Hu et al., "Learning Cortico-Muscular Dependence through Orthonormal Decomposition of
    Density Ratios": Section 2.2 and Algorithm 1 for the decomposition, Section 2.3 and
    Algorithm 2 for the maps, and Appendix A for the smoothed moments.

    Examples
    --------
    Gaussian variables with the correlation r have the eigenvalues 1, r², r⁴ and so on.

    >>> import numpy as np
    >>> from neurospd.fmca import FMCA
    >>> x, noise = np.random.default_rng(0).standard_normal((2, 4000, 1))
    >>> y = 0.9 * x + np.sqrt(1 - 0.9**2) * noise
    >>> model = FMCA(n_components=3, iterations=100, random_state=0).fit(x[:2000], y[:2000])
    >>> model.spectrum(x[2000:], y[2000:])[:2].round(1)
    array([1. , 0.8])
    >>> model.transform(x[2000:]).shape
    (2000, 3)
    """

    def __init__(
        self,
        n_components: int = 8,
        *,
        cost: Literal["trace", "logdet"] = "trace",
        widths: Sequence[int] = (8, 16, 32),
        kernel_size: int = 11,
        pool_size: int = 4,
        dense: Sequence[int] = (32,),
        hidden: Sequence[int] = (64, 64),
        iterations: int = 500,
        batch_size: int = 128,
        learning_rate: float = 1e-3,
        betas: tuple[float, float] = (0.5, 0.9),
        smoothing: float | None = None,
        ridge: float = 1e-5,
        random_state: int | None = None,
        device: str = "auto",
    ) -> None:
        self.n_components = n_components
        self.cost = cost
        self.widths = widths
        self.kernel_size = kernel_size
        self.pool_size = pool_size
        self.dense = dense
        self.hidden = hidden
        self.iterations = iterations
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.betas = betas
        self.smoothing = smoothing
        self.ridge = ridge
        self.random_state = random_state
        self.device = device

    def fit(
        self,
        X: Signals,
        Y: Signals,
        *,
        checkpoints: int = 1,
        callback: Callable[[Self], object] | None = None,
    ) -> Self:
        """Learn from pairs, without labels.

        Parameters
        ----------
        X, Y : array_like, shape (trials, channels, samples) or (trials, features)
            The two modalities. Trial i of X was recorded with trial i of Y.
        checkpoints : int
            The number of evenly spaced steps, ending with the last, at which ``callback`` is
            called.
        callback : callable or None
            Receives the estimator, fitted so far.

        Returns
        -------
        FMCA
            The fitted estimator.
        """
        x, y = check_pairs(X, Y)
        as_settings(TrainingSettings, vars(self))
        self._require_more_pairs_than_components(len(x))
        cost = self._new_cost()
        device = resolve_device(self.device)
        shapes = x.shape[1:], y.shape[1:]

        def loss(batch: Tensor) -> Tensor:
            return cost(f(fetch(x, batch, device)), g(fetch(y, batch, device)))

        def publish() -> None:
            found = decompose(apply(f, x), apply(g, y), self.ridge)
            self.shapes_, self.networks_ = shapes, networks
            self.x_weights_, self.y_weights_ = found.left, found.right
            self.eigenvalues_ = found.eigenvalues
            if callback is not None:
                callback(self)

        with seeded(self.random_state):
            f, g = networks = self._new_networks(shapes)
            f.rescale.calibrate(x)
            g.rescale.calibrate(y)
            self._optimise(networks.to(device), loss, len(x), checkpoints, publish)
        return self

    def transform(self, X: Signals, Y: Signals | None = None) -> Any:
        """Return the eigenfunctions of X or, if Y is given, of both modalities.

        Parameters
        ----------
        X : array_like
            Trials shaped as in `fit`.
        Y : array_like or None
            Their partners.

        Returns
        -------
        ndarray of shape (trials, K), or a pair of them
            φ(X), or φ(X) and ψ(Y).
        """
        if Y is None:
            return apply(*self._side("x", X)) @ self.x_weights_
        f, g = self._outputs(X, Y)
        return f @ self.x_weights_, g @ self.y_weights_

    def density_ratio(self, X: Signals, Y: Signals) -> np.ndarray:
        """Return how many times likelier each pair is than under independence.

        Parameters
        ----------
        X, Y : array_like
            Pairs, shaped as in `fit`.

        Returns
        -------
        ndarray, shape (trials,)
            ρ(x, y). Its mean over independent pairs is 1.
        """
        f, g = self._outputs(X, Y)
        return self._decomposition().density_ratio(f, g)

    def spectrum(self, X: Signals, Y: Signals) -> np.ndarray:
        """Return the eigenvalues that the trained networks attain on these pairs.

        Parameters
        ----------
        X, Y : array_like
            More than K pairs, shaped as in `fit`.

        Returns
        -------
        ndarray, shape (K,)
            Largest first. On n independent pairs, chance alone gives the second about 4 K / n.
        """
        f, g = self._outputs(X, Y)
        self._require_more_pairs_than_components(len(f))
        return decompose(f, g, self.ridge).eigenvalues

    def score(self, X: Signals, Y: Signals) -> float:
        """Return the dependence of these pairs as one number.

        Parameters
        ----------
        X, Y : array_like
            More than K pairs, shaped as in `fit`.

        Returns
        -------
        float
            The sum of `spectrum` after the constant's 1.
        """
        return float(self.spectrum(X, Y)[1:].sum())

    def channel_dependence(
        self, signals: Signals, *, side: Literal["x", "y"] = "x", ridge: float = 1e-5
    ) -> np.ndarray:
        """Return the density ratio of each channel's features and those of its whole trial.

        This is the paper's channel map (Algorithm 2). It compares a channel with its own
        network's output, so a strong channel can score highly although the other modality does not
        depend on it. `permutation_dependence` tells the two apart.

        Parameters
        ----------
        signals : array_like, shape (trials, channels, samples)
            The trials, which also give the moments.
        side : {"x", "y"}
            Whether ``signals`` are of the kind of X or of Y.
        ridge : float
            The ε on the diagonal of the moments.

        Returns
        -------
        ndarray, shape (trials, channels)
            The ratio, which is 1 on average for a channel that the output does not depend on.
        """
        return localization.channel_dependence(*self._side(side, signals), ridge)

    def temporal_dependence(
        self,
        signals: Signals,
        *,
        side: Literal["x", "y"] = "x",
        layer: int = 2,
        ridge: float = 0.1,
        reference: Signals | None = None,
    ) -> np.ndarray:
        """Return the paper's localised density ratio (Eq. 7).

        Like `channel_dependence`, it describes one network and does not consult the other.

        Parameters
        ----------
        signals : array_like, shape (trials, channels, samples)
            The trials to map.
        side : {"x", "y"}
            Whether ``signals`` are of the kind of X or of Y.
        layer : int
            Layer 0 is the input, and each block adds two: its convolution and its pooling.
        ridge : float
            The ε on the diagonal of each layer's moments.
        reference : array_like or None
            The trials that give the moments; by default ``signals``.

        Returns
        -------
        ndarray, shape (trials, channels, positions)
            The ratio at each position of the layer.
        """
        encoder, rows = self._side(side, signals)
        others = rows if reference is None else self._side(side, reference)[1]
        return localization.temporal_dependence(encoder, rows, others, layer, ridge)

    def permutation_dependence(
        self,
        X: Signals,
        Y: Signals,
        *,
        side: Literal["x", "y"] = "x",
        windows: int = 1,
        repeats: int = 5,
    ) -> np.ndarray:
        """Return how much density ratio a pair loses when a channel comes from another trial.

        Unlike `channel_dependence`, this involves the other modality: a channel that says nothing
        of it loses nothing, however strong its signal. Channels that repeat each other's
        information share the loss. Give pairs that `fit` did not see.

        Parameters
        ----------
        X, Y : array_like
            At least two pairs, shaped as in `fit`.
        side : {"x", "y"}
            Whether the channels of X or of Y are exchanged.
        windows : int
            The trial is cut into this many stretches, and one is exchanged at a time.
        repeats : int
            The number of permutations to average over. They follow ``random_state``.

        Returns
        -------
        ndarray, shape (trials, channels, windows)
            The loss of each pair. Only its mean over trials is expected to be positive.
        """
        require_counts(windows=windows, repeats=repeats)
        x, y = check_pairs(X, Y)
        encoder, rows = self._side(side, x if side == "x" else y)
        kernel = self._decomposition().kernel
        if side == "x":
            partners = apply(*self._side("y", y)) @ kernel.T
        else:
            partners = apply(*self._side("x", x)) @ kernel
        random = np.random.default_rng(self.random_state)
        donors = [localization.derangement(len(rows), random) for _ in range(repeats)]
        return localization.permutation_dependence(encoder, rows, partners, donors, windows)

    def _optimise(
        self,
        networks: nn.Module,
        loss: Callable[[Tensor], Tensor],
        pairs: int,
        checkpoints: int,
        publish: Callable[[], object],
    ) -> None:
        training = as_settings(TrainingSettings, vars(self))
        self.cost_curve_ = optimise(
            networks, loss, pairs, training, checkpoints=checkpoints, at_checkpoint=publish
        )

    def _decomposition(self) -> Decomposition:
        return Decomposition(self.x_weights_, self.y_weights_, self.eigenvalues_)

    def _outputs(self, X: Signals, Y: Signals) -> tuple[np.ndarray, np.ndarray]:
        x, y = check_pairs(X, Y)
        return apply(*self._side("x", x)), apply(*self._side("y", y))

    def _side(self, side: str, signals: Signals) -> tuple[Any, Rows]:
        check_is_fitted(self)
        if side not in ("x", "y"):
            raise InputError(f"side is {side!r}. Choose 'x' or 'y'.")
        number, rows = "xy".index(side), check_rows(signals, side.upper())
        if rows.shape[1:] != self.shapes_[number]:
            raise InputError(
                f"A trial of {side.upper()} has shape {rows.shape[1:]}, but had "
                f"{self.shapes_[number]} in fit. Pass the same channels and length."
            )
        return self.networks_[number], rows

    def _require_more_pairs_than_components(self, pairs: int) -> None:
        if pairs <= as_settings(NetworkSettings, vars(self)).n_components:
            raise InputError(
                f"{pairs} pairs are too few for {self.n_components} eigenfunctions: every "
                "eigenvalue would be 1. Add trials, or lower n_components."
            )

    def _new_cost(self) -> AdaptiveCost:
        if self.cost not in COSTS:
            raise InputError(f"cost is {self.cost!r}. {suggest(str(self.cost), COSTS)}")
        smoothing = as_settings(MomentSettings, vars(self)).smoothing
        if smoothing is None:
            smoothing = max(0.0, 1 - self.batch_size / (_TRIALS_PER_COMPONENT * self.n_components))
        if self.batch_size / (1 - smoothing) < self.n_components:
            raise InputError(
                f"Batches of {self.batch_size} with smoothing {smoothing:g} are too few trials for "
                f"the moments of {self.n_components} eigenfunctions. Raise batch_size or "
                "smoothing, or leave smoothing unset."
            )
        return AdaptiveCost(self.cost, smoothing, self.ridge)

    def _new_networks(self, shapes: Sequence[Sequence[int]]) -> Any:
        return nn.ModuleList(
            Encoder(shape, as_settings(NetworkSettings, vars(self))) for shape in shapes
        )

    def _build_modules(self) -> None:
        self.networks_ = self._new_networks(self.shapes_)
