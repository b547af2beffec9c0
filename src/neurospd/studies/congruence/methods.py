"""The one list of the study's methods, from which its plans, tests and tables follow.

Estimators are named and not imported, so that tables and statistics do not load torch.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

EXPERIMENT = "leave one subject out"

Stage = Literal["baselines", "prealigners", "networks", "tsmnet", "methods"]

# What a method may be given: covariances after one of four alignments, the covariances of
# z-scored signals, or the signals.
UNALIGNED, RA, PROCRUSTES, TRANSPORT = ALIGNMENTS = ("Unaligned", "RA", "RPA", "PT")
Z_SCORED, SIGNALS = "z-scored", "signals"
# What tests call the classical method with the highest mean, with the tuned ones and without.
BEST, BEST_UNTUNED = "best baseline", "best untuned baseline"


@dataclass(frozen=True)
class Step:
    """A scikit-learn estimator, and where its arguments come from.

    Attributes
    ----------
    name
        Its heading in the tables.
    estimator
        The import path of its class.
    section, keys
        A section of ``congruence`` in the parameters file, and the key there of each argument.
        Without ``keys``, every key is an argument. If the section is null, the step is left out.
    arguments
        Arguments that are no settings.
    tangent
        Whether it takes tangent vectors, which the classifiers of a fold share.
    grid
        For each argument that validation chooses, the key of its candidates in ``tuning``.
    original
        The name of the step of which this is the tuned or the untrained version.
    """

    name: str
    estimator: str
    section: str | None = None
    keys: Mapping[str, str] | None = None
    arguments: Mapping[str, Any] = field(default_factory=dict)
    tangent: bool = False
    grid: Mapping[str, str] = field(default_factory=dict)
    original: str | None = None

    @property
    def is_control(self) -> bool:
        return self.original is not None and not self.grid

    def tuned(self, **grid: str) -> Self:
        return replace(self, name=f"Tuned {self.name}", grid=grid, original=self.name)

    def untrained(self, name: str | None = None) -> Self:
        """Return the control of a step whose estimator takes ``frozen``."""
        name, arguments = name or f"Untrained {self.name}", {**self.arguments, "frozen": True}
        return replace(self, name=name, arguments=arguments, original=self.name)


@dataclass(frozen=True)
class Method:
    """A classifier with all that comes before it.

    Attributes
    ----------
    name
        Its name in the scores.
    stage
        The stage that trains it. Those of ``baselines`` are the classical methods.
    compared
        Whether it is part of the main comparison: Table 2 and the table of methods.
    """

    name: str
    stage: Stage
    classifier: Step
    input: str = RA
    prealigner: Step | None = None
    compared: bool = True


def pipeline(first: str, classifier: str) -> str:
    """Name a classical classifier after an alignment or a pre-aligner."""
    return f"{first} + {classifier}"


MDM = Step("MDM", "neurospd.classifiers.MinimumDistanceToMean")
TSLR = Step(
    "TSLR",
    "sklearn.linear_model.LogisticRegression",
    "classifiers",
    {"C": "logistic_c"},
    {"max_iter": 2000},
    tangent=True,
)
LDA = Step(
    "TSA-LDA",
    "sklearn.discriminant_analysis.LinearDiscriminantAnalysis",
    arguments={"solver": "lsqr", "shrinkage": "auto"},
    tangent=True,
)
SVM = Step("TS-SVM", "sklearn.svm.SVC", "classifiers", {"C": "svm_c"}, tangent=True)
CSP = Step("CSP-LDA", "neurospd.classifiers.CSPLDA", "classifiers", {"n_filters": "csp_filters"})
DCR = Step("DCR", "neurospd.congruence.DCR", "dcr")
PRINTED_DCR = Step("DCR as printed", "neurospd.congruence.PrintedDCR", "printed_dcr")
RIFU = Step("RiFU", "neurospd.congruence.RiFU", "rifu")
TSMNET = Step("TSMNet", "neurospd.classifiers.TSMNetClassifier", "tsmnet")
RIFUNET = Step("RiFUNet", "neurospd.congruence.RiFUNetClassifier", "rifunet")
DCNET = Step("SPD-DCNet", "neurospd.congruence.SPDDCNetClassifier", "spd_dcnet")

# The classifiers that follow every alignment and every pre-aligner.
CLASSIFIERS = (TSLR, LDA, MDM)

METHODS = (
    Method("RA + MDM", "baselines", MDM),
    Method("RA + TSLR", "baselines", TSLR),
    Method("RA + TSA-LDA", "baselines", LDA),
    Method("CSP-LDA", "baselines", CSP, UNALIGNED),
    Method("CSP-LDA-Z", "baselines", replace(CSP, name="CSP-LDA-Z"), Z_SCORED),
    Method("RA + TS-SVM", "baselines", SVM),
    Method("RA + Tuned TSLR", "baselines", TSLR.tuned(C="logistic_c")),
    Method("RA + Tuned TSA-LDA", "baselines", LDA.tuned(shrinkage="shrinkage")),
    Method("RA + Tuned TS-SVM", "baselines", SVM.tuned(C="svm_c")),
    Method("TSMNet", "tsmnet", TSMNET, SIGNALS),
    Method("Untrained TSMNet", "tsmnet", TSMNET.untrained(), SIGNALS),
    Method("RiFUNet", "networks", RIFUNET),
    Method("Untrained RiFUNet", "networks", RIFUNET.untrained()),
    Method("SPD-DCNet", "networks", DCNET),
    Method("Untrained SPD-DCNet", "networks", DCNET.untrained()),
    *(
        Method(pipeline(alignment, step.name), "baselines", step, alignment, compared=False)
        for alignment in (UNALIGNED, PROCRUSTES, TRANSPORT)
        for step in CLASSIFIERS
    ),
    *(
        Method(pipeline(first.name, step.name), "prealigners", step, RA, first, compared=False)
        for first in (DCR, DCR.untrained("DCR with R = I"), PRINTED_DCR, RIFU, RIFU.untrained())
        for step in CLASSIFIERS
    ),
)
