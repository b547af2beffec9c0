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
from neurospd.core.settings import as_settings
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
    """Learn the eigenvalues and eigenfunctions of the density ratio of paired signals.

    Two networks approximate p(x, y) / (p(x) p(y)) = Σₖ √σₖ φₖ(x) ψₖ(y) (Algorithm 1). X and Y are
    each trials × channels × samples, with any channels and rate, or rows of features.

    Parameters
    ----------
    n_components
        The number K of eigenfunctions, the constant one included.
    cost
        ``"trace"`` (FMCA-T, Eq. 4) or ``"logdet"`` (FMCA-LD, Eq. 3).
    widths, kernel_size, pool_size, dense
        The temporal network: the filters of each convolution block, and the hidden layers after
        them. A trial needs ``pool_size ** len(widths)`` samples.
    hidden
        The hidden layers of the channel network, or of the MLP for rows of features.
    iterations, batch_size, learning_rate, betas
        Adam's schedule. A batch may be smaller than K, since moments are smoothed.
    smoothing, ridge
        The share β of the moments that is kept at each iteration, and the ε on their diagonal.
        None takes the least β at which the moments rest on 16 K trials: older moments lag behind
        the networks, which slows the learning of small eigenvalues.
    random_state, device
        An integer seed or None; ``"auto"``, ``"cpu"`` or ``"cuda"``.

    Attributes
    ----------
    eigenvalues_
        σₖ on the training pairs, largest first. The first belongs to the constant function and is
        1. Networks can memorise pairs, so judge dependence by `spectrum` on other pairs.
    cost_curve_
        The cost at each iteration.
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

        ``callback`` receives the estimator, fitted so far, at ``checkpoints`` evenly spaced
        iterations that end with the last.
        """
        x, y = check_pairs(X, Y)
        training = as_settings(TrainingSettings, vars(self))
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
            self.cost_curve_ = optimise(
                networks.to(device),
                loss,
                len(x),
                training,
                checkpoints=checkpoints,
                at_checkpoint=publish,
            )
        return self

    def transform(self, X: Signals, Y: Signals | None = None) -> Any:
        """Return the eigenfunctions φ(X), trials × K; with Y, the pair φ(X), ψ(Y)."""
        if Y is None:
            return apply(*self._side("x", X)) @ self.x_weights_
        f, g = self._outputs(X, Y)
        return f @ self.x_weights_, g @ self.y_weights_

    def density_ratio(self, X: Signals, Y: Signals) -> np.ndarray:
        """Return ρ(x, y) of each pair: how much likelier it is than under independence."""
        f, g = self._outputs(X, Y)
        return Decomposition(self.x_weights_, self.y_weights_, self.eigenvalues_).density_ratio(
            f, g
        )

    def spectrum(self, X: Signals, Y: Signals) -> np.ndarray:
        """Return the eigenvalues that the trained networks attain on these pairs, largest first.

        On n independent pairs, chance alone gives the second about 4 K / n.
        """
        f, g = self._outputs(X, Y)
        self._require_more_pairs_than_components(len(f))
        return decompose(f, g, self.ridge).eigenvalues

    def score(self, X: Signals, Y: Signals) -> float:
        """Return the dependence of these pairs: the sum of `spectrum` after the constant's 1."""
        return float(self.spectrum(X, Y)[1:].sum())

    def channel_dependence(
        self, signals: Signals, *, side: Literal["x", "y"] = "x", ridge: float = 1e-5
    ) -> np.ndarray:
        """Return the density ratio of each channel and its whole trial: trials × channels.

        ``side`` says whether ``signals`` are of the kind of X or of Y (Algorithm 2).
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
        """Return the localised density ratio of Eq. 7: trials × channels × positions.

        Layer 0 is the input, and each block adds two: its convolution and its pooling. Moments
        are taken from the ``reference`` trials, by default from ``signals``.
        """
        encoder, rows = self._side(side, signals)
        others = rows if reference is None else self._side(side, reference)[1]
        return localization.temporal_dependence(encoder, rows, others, layer, ridge)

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
