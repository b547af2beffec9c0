"""Every loss term, with its sign and weight, on cases that are worked out by hand.

The four numbers 0, 2, 6, 8 have the mean 4 and the total scatter 10. The classes {0, 2} and
{6, 8} split it into W(A) = 1 and B(A) = 9, and the subjects {0, 6} and {2, 8} into W(S) = 9 and
B(S) = 1.
"""

from math import cos, e, log, sin
from types import SimpleNamespace

import numpy as np
import pytest
import torch

from neurospd.congruence import DCR, PrintedDCR, RiFU, RiFUNetClassifier, SPDDCNetClassifier
from neurospd.congruence.base import Batch
from neurospd.congruence.dcr import FisherRatio

VALUES = torch.tensor([0.0, 2, 6, 8], dtype=torch.float64)
CLASSES, SUBJECTS = torch.tensor([0, 0, 1, 1]), torch.tensor([0, 1, 0, 1])
# Two features, of which one is constant. The right class gets the probability 3 / 4.
FEATURES = torch.stack([VALUES, torch.ones(4)], 1)
LOGITS = log(3) * torch.eye(2, dtype=torch.float64)[CLASSES]
CLASSIFIER_LOSS = log(4 / 3) + 2 * (1 - 9) / 2 + 0.3 * (1 - 9) / 2
WEIGHTS = {"class_weight": 2, "subject_weight": 0.3}


def symmetric(diagonal, off_diagonal):
    """Return the matrices [[a, b], [b, 0]]."""
    return torch.tensor([[[a, b], [b, 0.0]] for a, b in zip(diagonal, off_diagonal, strict=True)])


def turn(angle):
    return torch.tensor([[cos(angle), -sin(angle)], [sin(angle), cos(angle)]], dtype=torch.float64)


def test_spd_dcnet():
    model = SPDDCNetClassifier(**WEIGHTS)
    model.network_ = lambda matrices: (FEATURES, LOGITS)
    terms = model._terms(Batch(None, CLASSES, SUBJECTS))
    assert terms["loss"].item() == pytest.approx(CLASSIFIER_LOSS)


def test_rifunet():
    """The outputs are e I and the inputs I, both 2 × 2: the squared error is 2 (e - 1)²."""
    identities = torch.eye(2, dtype=torch.float64).repeat(4, 1, 1)
    model = RiFUNetClassifier(**WEIGHTS, reconstruction_weight=0.7)
    model.network_ = SimpleNamespace(
        output_logs=lambda *inputs: identities, classify=lambda *outputs: (FEATURES, LOGITS)
    )
    terms = model._terms(Batch(identities, CLASSES, SUBJECTS, 0 * identities))
    assert terms["loss"].item() == pytest.approx(CLASSIFIER_LOSS + 0.7 * 2 * (e - 1) ** 2)


def test_rifu():
    """One of each logarithm's four entries moves by 6: the mean squared error is 9."""
    model = RiFU(**WEIGHTS, reconstruction_weight=0.7)
    model.network_ = SimpleNamespace(output_logs=lambda *inputs: symmetric(VALUES, [0] * 4))
    terms = model._terms(Batch(None, CLASSES, SUBJECTS, symmetric(VALUES - 6, [0] * 4)))
    assert terms["loss"].item() == pytest.approx(2 * (1 - 9) - 0.3 * 9 + 0.7 * 9)


@pytest.mark.parametrize(("step", "decay"), [(0, 1), (1, 0.5), (2, 0)])
def test_dcr(step, decay):
    """Sums over trials: the diagonal's B is 36 or 4, and the two off-diagonals' W is 8 or 72.

    A quarter turn only exchanges the diagonal's entries, and has ‖R - I‖² / n = 2.
    """
    logs = symmetric(VALUES, VALUES).double()
    ratios = (FisherRatio(logs, codes.numpy()) for codes in (CLASSES, SUBJECTS))
    terms = DCR(**WEIGHTS, identity_weight=0.7, steps=3)._terms(*ratios, turn(np.pi / 2), step)
    expected = -2 * log(36 / 8) + 0.3 * log(4 / 72) + 0.7 * decay * 2
    assert terms["loss"].item() == pytest.approx(expected)


def test_printed_dcr():
    """An eighth of a turn moves diag(2, 0) to off-diagonals of 1, which λ = 3 makes 3."""
    model = PrintedDCR(
        fisher_weight=2, centre_weight=0.3, scale_weight=0.5, identity_weight=0.7, steps=2
    )
    within, between, scale = torch.tensor([4.0, 36, 3], dtype=torch.float64)
    terms = model._terms(
        within, between, symmetric([2], [0])[0].double(), turn(np.pi / 4), scale, 1
    )
    expected = 2 / 9 + 0.3 * 18 + 0.5 * 4 + 0.7 * 0.5 * (2 - 2**0.5)
    assert terms["loss"].item() == pytest.approx(expected)


def test_printed_dcr_starts_from_the_scatter_of_its_data():
    X = np.array([np.diag([e**value, 1]) for value in VALUES.tolist()])
    history = PrintedDCR(steps=1).fit(X, CLASSES.numpy()).history_
    assert history["loss"].item() == pytest.approx(1 / 9)
