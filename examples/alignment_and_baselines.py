"""Alignment and classical classifiers
===================================

The three aligners and the classical classifiers work in pipelines. Here they are cross-validated
over simulated subjects, whom scikit-learn's metadata routing hands to the aligner.
"""

import numpy as np
from sklearn import config_context
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline

from neurospd.alignment import ParallelTransport, ProcrustesAnalysis, RiemannianAlignment
from neurospd.classifiers import (
    CSPLDA,
    KNearestNeighbors,
    MinimumDistanceToMean,
    TangentLDA,
    TangentLogisticRegression,
    TangentSVC,
)
from neurospd.preprocessing import covariance_matrices

# Class k weakens source k, and each subject's electrodes have gains of their own.
rng = np.random.default_rng(0)
subjects, labels = np.repeat(np.arange(4), 60), np.arange(240) % 3
sources = rng.standard_normal((240, 6, 100))
sources[np.arange(240), labels] *= 0.8
gains = rng.uniform(0.5, 2, (4, 6, 1))
matrices = covariance_matrices(gains[subjects] * sources)


def accuracy(model):
    # cross_val_score(groups=subjects) would give the subjects to the splitter and not the aligner.
    with config_context(enable_metadata_routing=True):
        routed = {"groups": subjects}
        return cross_val_score(model, matrices, labels, cv=LeaveOneGroupOut(), params=routed).mean()


print("Mean accuracy on held-out simulated subjects (chance: 33 %)")
print(f"{accuracy(MinimumDistanceToMean()):.0%}  MinimumDistanceToMean() alone")
for aligner, classifier in [
    (RiemannianAlignment(), MinimumDistanceToMean()),
    (ParallelTransport(), MinimumDistanceToMean()),
    (ProcrustesAnalysis(), MinimumDistanceToMean()),
    (RiemannianAlignment(), KNearestNeighbors(n_neighbors=5)),
    (RiemannianAlignment(), TangentLogisticRegression()),
    (RiemannianAlignment(), TangentLDA()),
    (RiemannianAlignment(), TangentSVC(kernel="rbf")),
    (RiemannianAlignment(), CSPLDA(n_filters=4)),
]:
    print(f"{accuracy(make_pipeline(aligner, classifier)):.0%}  {aligner}, {classifier}")
