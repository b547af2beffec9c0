"""The study's methods: generators, with their models and samplers, and classifiers.

Folds, tests and tables all follow from `GENERATORS` and `CLASSIFIERS`. To add a generator, write a
class with ``fit(X, y)`` and ``sample(n_per_class, random_state=)``, and give it one entry::

    Generator("wishart", Model("Wishart", lambda settings, seed: Wishart()), column="Wishart")

To add a scikit-learn classifier of matrices, give it one entry::

    Classifier("LDA", refitted(lambda settings: TangentLDA()))

The stages that only read scores import this module too, so torch is imported where it is used.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, Literal, Self, get_args

import numpy as np

from neurospd.preprocessing.standardisation import Standardisation
from neurospd.studies.rvae.settings import ExperimentSettings, FoldSettings

# The data set of chapter 4 and appendix B, and that of appendix A.
Role = Literal["main", "appendix"]
ROLES: tuple[Role, ...] = get_args(Role)
STANDARDISATIONS: tuple[Standardisation, ...] = get_args(Standardisation)

Sampler = Literal["prior", "posterior"]
SAMPLERS: tuple[Sampler, ...] = get_args(Sampler)
# A generator's samples are added to the real trials, or used alone.
SCENARIOS = ("augmented", "synthetic")
REAL = "real"
# The real training trials before transport; their spread is measured, and nothing is trained.
UNALIGNED = "unaligned"
ACCURACY = "balanced_accuracy"
# The method under which measures of the matrices themselves are filed.
FIDELITY = "fidelity"
# The thesis corrects for six tests, and its Table 4.2 reports twelve.
TESTS_COUNTED, TESTS_REPORTED = 6, 12
# The error of a mean before its last step, as a distance. That step leaves a tenth of it or less.
_MEAN_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Model:
    """Something that is fitted once in each fold.

    ``build(settings, seed)`` returns its estimator. One that is not ``trained`` gets no epochs,
    and the seed and so the first weights of its trained namesake.
    """

    name: str
    build: Callable[[FoldSettings, int], Any]
    trained: bool = True


@dataclass(frozen=True)
class Generator:
    """A model, and one way to draw from it.

    Attributes
    ----------
    name
        Its name in the scores, and its row in the table ``validity``.
    keep_mean
        True for our mean-keeping sampler and False for the thesis's. None follows the params.
    column
        Its column in the table ``comparators``, if it has one.
    audited
        The scenarios that are run under the standardisations which were not chosen, too.
    """

    name: str
    model: Model
    sampler: Sampler = "prior"
    keep_mean: bool | None = None
    column: str = ""
    audited: tuple[str, ...] = ()

    def untrained(self) -> Self:
        """Return the control: the same sampler on the network as it was before training."""
        model = replace(self.model, trained=False)
        column = self.column and f"{self.column}, untrained"
        audited = ("synthetic",) if self.audited == SCENARIOS else ()
        return replace(self, name=control(self.name), model=model, column=column, audited=audited)

    def recipe(self, keep_mean: bool) -> tuple[Model, Sampler, bool]:
        """Return what decides the samples. Generators with one recipe share them."""
        return self.model, self.sampler, keep_mean if self.keep_mean is None else self.keep_mean


# From training matrices (N, n, n), labellings of them (S, N) that are permutations of one
# another, and queries (Q, n, n), to the predictions under each labelling (S, Q).
Predict = Callable[[np.ndarray, np.ndarray, np.ndarray, ExperimentSettings], np.ndarray]


@dataclass(frozen=True)
class Classifier:
    """A classifier that is trained on every mixture of real and generated trials."""

    name: str
    predict: Predict


def control(generator: str) -> str:
    """Name a generator's untrained control."""
    return f"untrained {generator}"


def _riemannian_vae(settings: FoldSettings, seed: int) -> Any:
    from neurospd.rvae import RiemannianVAE

    return RiemannianVAE(**dict(settings.model), random_state=seed)


def _euclidean_vae(settings: FoldSettings, seed: int) -> Any:
    from neurospd.rvae import EuclideanVAE

    own = settings.euclidean.model_dump(exclude_none=True)
    return EuclideanVAE(**dict(settings.model) | own, random_state=seed)


def _geodesics(settings: FoldSettings, seed: int) -> Any:
    from neurospd.rvae.interpolation import Geodesics

    return Geodesics()


def _nearest_mean(
    matrices: np.ndarray, labellings: np.ndarray, queries: np.ndarray, _: ExperimentSettings
) -> np.ndarray:
    from neurospd.geometry import frechet_mean, pairwise_distances

    distances = []
    for code in np.unique(labellings[0]):
        members = np.nonzero(labellings == code)[1].reshape(len(labellings), -1)
        means = frechet_mean(matrices[members.T], tolerance=_MEAN_TOLERANCE)
        distances.append(pairwise_distances(means, queries, squared=True))
    return np.argmin(distances, axis=0)


def _nearest_neighbors(
    matrices: np.ndarray, labellings: np.ndarray, queries: np.ndarray, settings: ExperimentSettings
) -> np.ndarray:
    from neurospd.geometry import nearest_neighbors

    _, neighbors = nearest_neighbors(matrices, queries, settings.n_neighbors)
    votes = labellings[:, neighbors, None] == np.unique(labellings[0])
    return votes.sum(axis=2).argmax(axis=-1)


def _support_vectors(
    matrices: np.ndarray, labellings: np.ndarray, queries: np.ndarray, settings: ExperimentSettings
) -> np.ndarray:
    from neurospd.classifiers.support_vectors import LinearSupportVectors
    from neurospd.geometry import congruence, frechet_mean, invsqrtm, logm, vectorize

    whitener = invsqrtm(frechet_mean(matrices, tolerance=_MEAN_TOLERANCE))
    train, test = (vectorize(logm(congruence(part, whitener))) for part in (matrices, queries))
    return LinearSupportVectors(settings.svc_c).fit(train, labellings.T).predict(test).T


def refitted(build: Callable[[ExperimentSettings], Any]) -> Predict:
    """Use a scikit-learn classifier, which is fitted afresh for each labelling."""
    return lambda matrices, labellings, queries, settings: np.array(
        [build(settings).fit(matrices, labels).predict(queries) for labels in labellings]
    )


_RIEMANNIAN = Model("Riemannian VAE", _riemannian_vae)
_EUCLIDEAN = Model("Euclidean VAE", _euclidean_vae)
_VAES = (
    # The thesis's tables show these two.
    Generator("prior", _RIEMANNIAN, column="Riemannian", audited=SCENARIOS),
    Generator("posterior", _RIEMANNIAN, "posterior", audited=SCENARIOS),
    # The samplers as printed, on which the claims are judged. By default they are the two above.
    Generator(
        "uncorrected prior", _RIEMANNIAN, "prior", False, "Riemannian uncorrected", ("synthetic",)
    ),
    Generator("uncorrected posterior", _RIEMANNIAN, "posterior", False),
    Generator("mean-keeping prior", _RIEMANNIAN, "prior", True, "Mean-keeping (ours)"),
    Generator("mean-keeping posterior", _RIEMANNIAN, "posterior", True),
    Generator("euclidean prior", _EUCLIDEAN, column="Euclidean"),
    Generator("euclidean posterior", _EUCLIDEAN, "posterior"),
)
GENERATORS = [
    *(each for vae in _VAES for each in (vae, vae.untrained())),
    Generator("geodesic", Model("Geodesic interpolation", _geodesics), column="Geodesic"),
]
GENERATOR_OF_FIGURES = _VAES[0]
CLASSIFIERS = [
    Classifier("MDM", _nearest_mean),
    Classifier("KNN", _nearest_neighbors),
    Classifier("SVC", _support_vectors),
]


def names(methods: Iterable[Generator | Classifier]) -> list[str]:
    return [method.name for method in methods]


def training_set(generator: str, scenario: str) -> str:
    """Name a generator's samples added to the real trials ("augmented") or alone ("synthetic")."""
    return f"{generator} {scenario}"


def scrambled(data: str) -> str:
    """Name the real trials, or a generator's samples, with shuffled labels."""
    return f"{data} scrambled"


def variant(role: str, standardisation: str, protocol: str = "") -> str:
    """Name the experiment of one row of the audit. Measures of training data have no protocol."""
    return f"{role} {standardisation} {protocol}".strip()


def comparisons(generators: Iterable[str]) -> list[tuple[str, str, str]]:
    """List (classifier, generator, scenario) in the order of the thesis's tables."""
    return [(c, g, s) for g, c, s in product(generators, names(CLASSIFIERS), SCENARIOS)]
