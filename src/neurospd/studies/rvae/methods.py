"""The names under which the study's results are stored. Imports nothing heavy."""

from itertools import product
from typing import Literal, get_args

from neurospd.preprocessing.standardisation import Standardisation

# The data set of chapter 4 and appendix B, and that of appendix A.
Role = Literal["main", "appendix"]
ROLES: tuple[Role, ...] = get_args(Role)
STANDARDISATIONS: tuple[Standardisation, ...] = get_args(Standardisation)

CLASSIFIERS = ("MDM", "KNN", "SVC")
REAL = "real"
# The real training trials before transport; their spread is measured, and nothing is trained.
UNALIGNED = "unaligned"
RIEMANNIAN = ("prior", "posterior")
EUCLIDEAN = ("euclidean prior", "euclidean posterior")
GEODESIC = ("geodesic",)
# The Riemannian VAE's prior samples without `keep_mean`.
UNCORRECTED = "uncorrected prior"
GENERATORS = (*RIEMANNIAN, UNCORRECTED, *EUCLIDEAN, *GEODESIC)
SCENARIOS = ("augmented", "synthetic")
ACCURACY = "balanced_accuracy"
# The method under which measures of the matrices themselves are filed.
FIDELITY = "fidelity"

# The thesis corrects for six tests, and its Table 4.2 reports twelve.
TESTS_COUNTED, TESTS_REPORTED = 6, 12
ALPHA = 0.05


def training_set(generator: str, scenario: str) -> str:
    """Name a generator's samples added to the real trials ("augmented") or alone ("synthetic")."""
    return f"{generator} {scenario}"


def scrambled(data: str) -> str:
    """Name the real trials, or a generator's samples, with shuffled labels."""
    return f"{data} scrambled"


def variant(role: str, standardisation: str, protocol: str = "") -> str:
    """Name the experiment of one row of the audit. Measures of training data have no protocol."""
    return f"{role} {standardisation} {protocol}".strip()


def comparison(experiment: str, classifier: str, generator: str, scenario: str) -> str:
    """Name the test of a training set against the real trials."""
    return f"{experiment}: {classifier}, {training_set(generator, scenario)}"


def comparisons(generators: tuple[str, ...]) -> list[tuple[str, str, str]]:
    """List (classifier, generator, scenario) in the order of the thesis's tables."""
    return [(c, g, s) for g, c, s in product(generators, CLASSIFIERS, SCENARIOS)]


def illustrated_class(classes: tuple[str, ...]) -> int:
    """Return the index of the class that the figures show: the right hand, or else the first."""
    return classes.index("right_hand") if "right_hand" in classes else 0
