"""DeepGeoCCA for a user's own paired data."""

import copy
from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted
from torch import Tensor, nn

from neurospd.alignment import RiemannianAlignment
from neurospd.core.persistence import Savable
from neurospd.core.settings import as_settings
from neurospd.evaluation.splits import hold_out
from neurospd.geocca.canonical import CanonicalPair, require_paired
from neurospd.geocca.estimator_settings import EstimatorSettings
from neurospd.geocca.inputs import covariance_view, finite_view, require_fitted_shape
from neurospd.geocca.objective_settings import GeodesicSettings
from neurospd.geocca.objectives import GeodesicObjective, build_objective
from neurospd.geocca.speeds import choose_speeds
from neurospd.geocca.training import PairedEncoders, Pairs, as_tangent_vectors, train_pair
from neurospd.nn import SPDNet
from neurospd.nn.training import resolve_device, seeded

_FEWEST_PAIRS = 10
_LARGEST_DEFAULT_LATENT = 10


class DeepGeoCCA(Savable, BaseEstimator):
    """Two networks that map paired views onto correlated geodesics (section 3).

    A view is an array of covariances (pairs, n, n), in any unit; the two may differ in n. It is
    recentred at the identity, within each group if ``groups`` are given, and enters an SPDNet.
    A group that `fit` did not see is recentred by its own trials.

    Parameters
    ----------
    eps : float in [0, 1]
        The least |cos| between a latent and its speed that goes unpenalised.
    alphas : three floats
        Weights of the correlation, the ε term and the variance term (equation 3).
    penalty : "hinge" or "printed"
        The ε term: max(0, ε − |cos|), or min(ε, 1 − |cos|).
    correlation : "projected" or "full"
        Correlate the coordinates along the speeds, or the whole tangent matrices.
    speeds : "learnt", "cca", "pca" or two symmetric matrices
        Learn v and w from a random start, or fix them: at the canonical or the principal
        directions of the untrained networks' latents, or at the given matrices.
    loss : "geodesic", "deepcca" or "vicreg"
        The last two train the same networks with a baseline's loss, and ignore the above.
    latent_size : int, optional
        Size of the latent matrices; by default the smaller view's, and at most 10.
    hidden_sizes : sequence of int
        Sizes of further BiMap and ReEig layers before the last.
    floor : float
        ReEig's threshold; the recentred matrices have eigenvalues around 1.
    encoders : two modules or None each
        A network of your own for a view, which may then be any array and is passed in float32.
        It returns symmetric matrices (pairs, m, m), or their upper triangles (Remark 3).
    validation_share : float
        Share of the pairs that choose the epoch; with 0 the last is kept.
    epochs, batch_size, learning_rate, weight_decay, random_state, device
        Of the training with Adam (appendix K.3).

    Attributes
    ----------
    model_ : torch.nn.Module
        The trained encoders ``first`` and ``second``, and their ``objective``.
    history_ : pandas.DataFrame
        The loss and its terms after each epoch.
    """

    def __init__(
        self,
        eps: float = 0.75,
        *,
        alphas: Sequence[float] = (1.0, 0.25, 0.0),
        penalty: Literal["hinge", "printed"] = "hinge",
        correlation: Literal["projected", "full"] = "projected",
        speeds: Literal["learnt", "cca", "pca"] | Sequence[ArrayLike] = "learnt",
        loss: Literal["geodesic", "deepcca", "vicreg"] = "geodesic",
        latent_size: int | None = None,
        hidden_sizes: Sequence[int] = (),
        floor: float = 0.5,
        encoders: Sequence[nn.Module | None] = (None, None),
        validation_share: float = 0.15,
        epochs: int = 250,
        batch_size: int = 128,
        learning_rate: float = 5e-3,
        weight_decay: float = 1e-3,
        random_state: int | np.random.RandomState | None = 0,
        device: str = "auto",
    ) -> None:
        self.eps = eps
        self.alphas = alphas
        self.penalty = penalty
        self.correlation = correlation
        self.speeds = speeds
        self.loss = loss
        self.latent_size = latent_size
        self.hidden_sizes = hidden_sizes
        self.floor = floor
        self.encoders = encoders
        self.validation_share = validation_share
        self.epochs = epochs
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.weight_decay = weight_decay
        self.random_state = random_state
        self.device = device

    def fit(self, A: ArrayLike, B: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Train on paired views, of which trial i of ``A`` belongs to trial i of ``B``."""
        settings = as_settings(EstimatorSettings, vars(self))
        views = [self._check(view, side) for side, view in enumerate((A, B))]
        require_paired(views[0], views[1], minimum=_FEWEST_PAIRS)
        self.shapes_ = [list(view.shape[1:]) for view in views]
        aligner = RiemannianAlignment(adapt=groups is not None)
        self.aligners_ = [
            clone(aligner).fit(view, groups=groups) if encoder is None else None
            for view, encoder in zip(views, self.encoders, strict=True)
        ]
        device = resolve_device(self.device)
        pairs = Pairs(self._inputs(A, 0, groups), self._inputs(B, 1, groups)).to(device)
        seed = int(check_random_state(self.random_state).randint(2**31))
        training, validation = pairs, None
        if self.validation_share:
            share = max(self.validation_share, 3 / len(pairs))
            kept, aside = hold_out(np.arange(len(pairs)), share, seed)
            training, validation = pairs[kept], pairs[aside]

        with seeded(seed):
            model = PairedEncoders(self._encoder(0), self._encoder(1), nn.Identity()).to(device)
            model.refit(training)
            latents = model.encode(training)
            self.lengths_ = [latent.shape[-1] for latent in latents]
            settings.require_comparable(self.lengths_)
        speeds = choose_speeds(self.speeds, *latents, seed=seed)
        model.objective = self._objective(settings, speeds).to(device)
        self.history_ = train_pair(model, training, validation, settings, seed)
        model.refit(pairs)
        self.components_ = CanonicalPair.fit(*model.encode(pairs)).to_fields()
        self.model_ = model.cpu()
        return self

    def transform(
        self, A: ArrayLike, B: ArrayLike | None = None, groups: ArrayLike | None = None
    ) -> np.ndarray | tuple[np.ndarray, np.ndarray]:
        """Return the latents of ``A``, or of both views, as tangent vectors (pairs, d).

        ``expm(unvectorize(vectors))`` from `neurospd.geometry` gives the SPD latents Z.
        """
        first = self._latents(A, 0, groups)
        return first if B is None else (first, self._latents(B, 1, groups))

    def fit_transform(
        self, A: ArrayLike, B: ArrayLike, groups: ArrayLike | None = None
    ) -> np.ndarray:
        """Fit, and return the latents of ``A`` for the next step of a pipeline."""
        return self.fit(A, B, groups)._latents(A, 0, groups)

    def evaluate(
        self, A: ArrayLike, B: ArrayLike, groups: ArrayLike | None = None
    ) -> dict[str, float]:
        """Return ``correlation`` and ``r2`` along the training latents' first canonical pair."""
        latents = self._latents(A, 0, groups), self._latents(B, 1, groups)
        return CanonicalPair.from_fields(self.components_).scores(*latents)

    def score(self, A: ArrayLike, B: ArrayLike, groups: ArrayLike | None = None) -> float:
        """Return the correlation of the two views' latents (section 4.1)."""
        return self.evaluate(A, B, groups)["correlation"]

    def _check(self, view: ArrayLike, side: int) -> np.ndarray:
        return (covariance_view if self.encoders[side] is None else finite_view)(view, side)

    def _inputs(self, view: ArrayLike, side: int, groups: ArrayLike | None) -> Tensor:
        array = self._check(view, side)
        require_fitted_shape(array, self.shapes_[side], side)
        if (aligner := self.aligners_[side]) is not None:
            array = aligner.transform(array, groups)
        return torch.tensor(array, dtype=torch.float32)

    @torch.no_grad()
    def _latents(self, view: ArrayLike, side: int, groups: ArrayLike | None) -> np.ndarray:
        check_is_fitted(self, "model_")
        encoder = (self.model_.first, self.model_.second)[side]
        return as_tangent_vectors(encoder(self._inputs(view, side, groups))).double().numpy()

    def _encoder(self, side: int) -> nn.Module:
        if (own := self.encoders[side]) is not None:
            return copy.deepcopy(own)
        sizes = [s[-1] for s, e in zip(self.shapes_, self.encoders, strict=True) if e is None]
        latent = self.latent_size or min(*sizes, _LARGEST_DEFAULT_LATENT)
        layers = (self.shapes_[side][-1], *self.hidden_sizes, latent)
        return SPDNet(layers, floor=self.floor, stiefel=False)

    def _objective(self, settings: EstimatorSettings, speeds: Sequence[np.ndarray]) -> nn.Module:
        if not isinstance(objective := settings.objective, GeodesicSettings):
            return build_objective(objective, shape=())
        v, w = (torch.tensor(speed, dtype=torch.float32) for speed in speeds)
        learnt = isinstance(self.speeds, str) and self.speeds == "learnt"
        return GeodesicObjective(objective, (v, w), learn_speeds=learnt)

    def _build_modules(self) -> None:
        settings = as_settings(EstimatorSettings, vars(self))
        objective = self._objective(settings, [np.ones(length) for length in self.lengths_])
        self.model_ = PairedEncoders(self._encoder(0), self._encoder(1), objective)
