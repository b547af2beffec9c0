"""The names under which the study stores its results."""

from neurospd.core.settings import Protocol
from neurospd.evaluation.scores import Key

EXPERIMENT = "leave one subject out"

UNALIGNED, RA, PROCRUSTES, TRANSPORT = ALIGNMENTS = ("Unaligned", "RA", "RPA", "PT")
PREALIGNERS = ("DCR", "RiFU")
# The classifiers that follow every alignment and pre-aligner.
CLASSIFIERS = ("TSLR", "TSA-LDA", "MDM")
NETWORKS = ("RiFUNet", "SPD-DCNet")
TSMNET = "TSMNet"


def pipeline(alignment: str, classifier: str) -> str:
    """Name a classical classifier on aligned or pre-aligned matrices."""
    return f"{alignment} + {classifier}"


# The columns of Table 2, and the method behind each.
BASELINES = {
    **{name: pipeline(RA, name) for name in ("MDM", "TSLR", "TSA-LDA")},
    "CSP-LDA": "CSP-LDA",
    "CSP-LDA-Z": "CSP-LDA-Z",
    "TS-SVM": pipeline(RA, "TS-SVM"),
}
COMPARED = BASELINES | {name: name for name in (TSMNET, *NETWORKS)}


def accuracy(method: str, protocol: Protocol) -> Key:
    """Return the key of a method's accuracies."""
    return Key(EXPERIMENT, method, protocol, "accuracy")
