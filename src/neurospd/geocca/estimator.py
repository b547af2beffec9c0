"""DeepGeoCCA for a user's own paired data."""

import copy
import math
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from pydantic import (
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    PositiveInt,
)
from sklearn.base import BaseEstimator, clone
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted
from torch import Tensor, nn

from neurospd.alignment import RiemannianAlignment
from neurospd.core.errors import InputError
from neurospd.core.persistence import Savable
from neurospd.core.settings import as_settings
from neurospd.evaluation.splits import hold_out
from neurospd.geocca.canonical import CanonicalPair, pearson, principal_speed, require_paired
from neurospd.geocca.inputs import covariance_view, finite_view, require_fitted_shape
from neurospd.geocca.objective_settings import (
    Correlation,
    DeepCCASettings,
    Epsilon,
    GeodesicSettings,
    ObjectiveSettings,
    OptimizerSettings,
    Penalty,
    VICRegSettings,
)
from neurospd.geocca.objectives import GeodesicObjective, build_objective
from neurospd.geocca.training import PairedEncoders, Pairs, as_tangent_vectors, train_pair
from neurospd.geometry import vectorize
from neurospd.nn import SPDNet
from neurospd.nn.training import resolve_device, seeded

_FEWEST_PAIRS = 10
_LARGEST_DEFAULT_LATENT = 10


class EstimatorSettings(OptimizerSettings):
    """The parameters of `DeepGeoCCA` that can be checked without data."""

    model_config = ConfigDict(arbitrary_types_allowed=True)

    eps: Epsilon
    alphas: tuple[NonNegativeFloat, NonNegativeFloat, NonNegativeFloat]
    penalty: Penalty
    correlation: Correlation
    loss: Literal["geodesic", "deepcca", "vicreg"]
    latent_size: PositiveInt | None
    hidden_sizes: tuple[PositiveInt, ...]
    floor: PositiveFloat
    encoders: tuple[nn.Module | None, nn.Module | None]
    validation_share: Annotated[float, Field(ge=0, le=0.5)]

    @property
    def objective(self) -> ObjectiveSettings:
        if self.loss == "deepcca":
            return DeepCCASettings(ridge=1e-3)
        if self.loss == "vicreg":
            return VICRegSettings(invariance=25, variance=25, covariance=1)
        alpha1, alpha2, alpha3 = self.alphas
        return GeodesicSettings(
            eps=self.eps,
            alpha1=alpha1,
            alpha2=alpha2,
            alpha3=alpha3,
            correlation=self.correlation,
            penalty=self.penalty,
        )

    def require_comparable(self, lengths: Sequence[int]) -> None:
        """Refuse latents of two lengths if the loss compares them entry by entry."""
        entrywise = self.loss == "vicreg" or (self.loss, self.correlation) == ("geodesic", "full")
        if entrywise and lengths[0] != lengths[1]:
            raise InputError(
                f"The encoders give tangent vectors of length {lengths[0]} and {lengths[1]}, which "
                "this loss compares entry by entry. Set latent_size to that of your encoder, or "
                "use the geodesic loss with correlation='projected'."
            )


class DeepGeoCCA(Savable, BaseEstimator):
    r"""Two networks that map paired views onto correlated geodesics.

    The networks give latent SPD matrices :math:`Z`, and are trained to minimise

    .. math::

        -\alpha_1 \rho + \alpha_2 L_\varepsilon + \alpha_3 L_\sigma .

    Here :math:`\rho` is the `geodesic_correlation`. :math:`L_\varepsilon` is the mean of
    :math:`\max(0, \varepsilon - \lvert \cos \Theta \rvert)`, where :math:`\Theta` is the angle
    between :math:`\log Z` and its view's speed. :math:`L_\sigma` is the mean over the entries of
    :math:`\log Z` of :math:`\max(0, 1 - \text{deviation})`. Both are summed over the views.

    A view is an array of covariances (pairs, n, n), in any unit; the two may differ in n. It is
    recentred at the identity, within each group if ``groups`` are given, and enters an SPDNet.
    A group that ``fit`` did not see is recentred by its own trials.

    Parameters
    ----------
    eps : float in [0, 1], default=0.75
        The least absolute cosine between a latent and its speed that goes unpenalised.
    alphas : three floats, default=(1.0, 0.25, 0.0)
        Weights of the correlation, the ε term and the variance term.
    penalty : {"hinge", "printed"}, default="hinge"
        The ε term: the form above, or ``min(ε, 1 - |cos|)`` as the paper prints it.
    correlation : {"projected", "full"}, default="projected"
        Correlate the coordinates along the speeds, or the whole tangent matrices.
    speeds : {"learnt", "cca", "pca"} or two symmetric matrices, default="learnt"
        Learn the speeds from a random start, or fix them: at the canonical or the principal
        directions of the untrained networks' latents, or at the given matrices.
    loss : {"geodesic", "deepcca", "vicreg"}, default="geodesic"
        The last two train the same networks with a baseline's loss, and ignore the above.
        DeepCCA needs batches with more pairs than a latent has coordinates.
    latent_size : int, optional
        Size m of the latent matrices; by default the smaller view's, and at most 10.
    hidden_sizes : sequence of int, default=()
        Sizes of further BiMap and ReEig layers before the last.
    floor : float, default=0.5
        ReEig's threshold; the recentred matrices have eigenvalues around 1.
    encoders : pair of torch.nn.Module or None, default=(None, None)
        A network of your own for a view, which may then be any array and is passed in float32.
        It returns symmetric matrices (pairs, m, m), or their upper triangles.
    validation_share : float, default=0.15
        Share of the pairs that choose the epoch; with 0 the last is kept.
    epochs : int, default=250
        Passes through the training pairs.
    batch_size : int, default=128
        Pairs in each step of Adam.
    learning_rate : float, default=0.005
        Adam's step size.
    weight_decay : float, default=0.001
        Decay of all weights but the speeds.
    random_state : int, RandomState or None, default=0
        Seeds the weights, the validation pairs and the batches.
    device : str, default="auto"
        ``"cpu"``, ``"cuda"``, or ``"auto"`` for a GPU if there is one.

    Attributes
    ----------
    model_ : torch.nn.Module
        The trained encoders ``first`` and ``second``, and their ``objective``.
    history_ : pandas.DataFrame
        The loss and its terms after each epoch.
    components_ : list of two dicts
        Each view's ``mean``, ``weights`` and ``loadings`` (d,) in the first canonical pair of
        the training latents, where d = m (m + 1) / 2.

    References
    ----------
    Ju, Kobler et al. (2024), Deep Geodesic Canonical Correlation Analysis for Covariance-Based
    Neuroimaging Data, section 3 and appendix K.3.

    Examples
    --------
    >>> import numpy as np
    >>> from neurospd.geocca import DeepGeoCCA
    >>> random = np.random.default_rng(0)
    >>> logs = random.normal(0, 0.3, (2, 200, 2))
    >>> logs[:, :, 0] += random.normal(0, 1, 200)  # the source that the views share
    >>> A, B = np.exp(logs)[..., None] * np.eye(2)
    >>> model = DeepGeoCCA(eps=0.75, epochs=5).fit(A[:150], B[:150])
    >>> model.score(A[150:], B[150:]) > 0.8
    True
    >>> model.transform(A[150:]).shape
    (50, 3)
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
        """Train both networks.

        Parameters
        ----------
        A, B : array of shape (pairs, ...)
            The two views. Trial i of ``A`` belongs to trial i of ``B``.
        groups : array of shape (pairs,), optional
            Each pair's subject or run, within which covariances are recentred.

        Returns
        -------
        self
            The fitted estimator.
        """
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
        """Return the latents of ``A``, or of both views, as tangent vectors.

        Parameters
        ----------
        A : array of shape (pairs, ...)
            The first view.
        B : array of shape (pairs, ...), optional
            The second view.
        groups : array of shape (pairs,), optional
            Each pair's subject or run, within which covariances are recentred.

        Returns
        -------
        ndarray of shape (pairs, d), or a pair of them
            ``expm(unvectorize(vectors))`` from ``neurospd.geometry`` gives the SPD latents.
        """
        first = self._latents(A, 0, groups)
        return first if B is None else (first, self._latents(B, 1, groups))

    def fit_transform(
        self, A: ArrayLike, B: ArrayLike, groups: ArrayLike | None = None
    ) -> np.ndarray:
        """Fit, and return the latents of ``A`` for the next step of a pipeline.

        Parameters
        ----------
        A, B : array of shape (pairs, ...)
            The two views. Trial i of ``A`` belongs to trial i of ``B``.
        groups : array of shape (pairs,), optional
            Each pair's subject or run, within which covariances are recentred.

        Returns
        -------
        ndarray of shape (pairs, d)
            Tangent vectors at the identity.
        """
        return self.fit(A, B, groups)._latents(A, 0, groups)

    def evaluate(
        self, A: ArrayLike, B: ArrayLike, groups: ArrayLike | None = None
    ) -> dict[str, float]:
        """Score pairs along the first canonical pair of the training latents.

        Parameters
        ----------
        A, B : array of shape (pairs, ...)
            The two views. Trial i of ``A`` belongs to trial i of ``B``.
        groups : array of shape (pairs,), optional
            Each pair's subject or run, within which covariances are recentred.

        Returns
        -------
        dict
            ``correlation`` is Pearson's, between the two variates. ``r2`` is the share of a
            view's variance that its variate explains, averaged over the views.
        """
        latents = self._latents(A, 0, groups), self._latents(B, 1, groups)
        return CanonicalPair.from_fields(self.components_).scores(*latents)

    def score(self, A: ArrayLike, B: ArrayLike, groups: ArrayLike | None = None) -> float:
        """Return the correlation of the two views' canonical variates.

        Parameters
        ----------
        A, B : array of shape (pairs, ...)
            The two views. Trial i of ``A`` belongs to trial i of ``B``.
        groups : array of shape (pairs,), optional
            Each pair's subject or run, within which covariances are recentred.

        Returns
        -------
        float
            The correlation, from -1 to 1.
        """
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


def choose_speeds(
    choice: str | Sequence[ArrayLike], first: np.ndarray, second: np.ndarray, *, seed: int
) -> list[np.ndarray]:
    """Return v and w for two views' tangent vectors; see ``speeds`` of `DeepGeoCCA`."""
    views = (first, second)
    match choice:
        case str("learnt"):
            random = np.random.default_rng(seed)
            return [random.standard_normal(view.shape[1:]) for view in views]
        case str("cca"):
            pair = CanonicalPair.fit(first, second)
            return [pair.first.weights, pair.second.weights]
        case str("pca"):
            v, w = map(principal_speed, views)
            return [v, w if pearson(first @ v, second @ w) >= 0 else -w]
        case [v, w]:
            return [_given_speed(v, first.shape[1]), _given_speed(w, second.shape[1])]
    raise InputError(f"speeds is {choice!r}. Give 'learnt', 'cca', 'pca' or a pair of matrices.")


def _given_speed(speed: ArrayLike, length: int) -> np.ndarray:
    matrix, size = np.asarray(speed, dtype=float), math.isqrt(2 * length)
    if not (
        matrix.shape == (size, size)
        and 0 < np.abs(matrix).max() < np.inf
        and np.allclose(matrix, matrix.T)
    ):
        raise InputError(
            f"Each of speeds must be a symmetric {size} × {size} matrix, like the latents, and "
            f"neither zero nor infinite; got one of shape {matrix.shape}."
        )
    return vectorize(matrix)
