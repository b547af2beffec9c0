import tracemalloc

import numpy as np
import pytest
from pyriemann.classification import MDM, SVC, KNearestNeighbor
from sklearn.metrics import balanced_accuracy_score, confusion_matrix
from sklearn.svm import SVC as VectorSVC

from neurospd.classifiers.support_vectors import LinearSupportVectors
from neurospd.studies.rvae.folds import Labelled, balanced_accuracy, count_confusions


def labelled(matrices, labels):
    return Labelled(matrices, np.unique(labels, return_inverse=True)[1])


@pytest.mark.filterwarnings("ignore:The `probability` parameter")
@pytest.mark.parametrize("counts", [(45, 25), (20, 25, 30)])
def test_the_three_classifiers_agree_with_pyriemann(make_matrices, small_experiment, counts):
    train, test = (labelled(*make_matrices(counts, 4, 1.2, seed)) for seed in (0, 1))
    # A test set for each trial turns the counts into single predictions.
    singles = {index: test.select([index]) for index in range(len(test.codes))}
    results = list(count_confusions(train, singles, len(counts), small_experiment))
    oracles = {"MDM": MDM(), "KNN": KNearestNeighbor(5), "SVC": SVC(C=1.0, tol=1e-7)}
    for name, oracle in oracles.items():
        expected = oracle.fit(*train).predict(test.matrices)
        own = np.array([part for classifier, _, part in results if classifier == name])
        np.testing.assert_array_equal(own.sum(axis=1).argmax(axis=1), expected)
        np.testing.assert_array_equal(own.sum(axis=0), confusion_matrix(test.codes, expected))
        accuracy = balanced_accuracy(own.sum(axis=0))
        assert accuracy == pytest.approx(balanced_accuracy_score(test.codes, expected))


@pytest.mark.parametrize(("cost", "shift"), [(0.05, 1), (1, 0), (1, 1), (30, 8)])
def test_the_hyperplane_is_that_of_libsvm(cost, shift):
    labels = np.arange(150) % 2
    vectors = np.random.default_rng(0).normal(2, 1, (150, 6)) + shift * labels[:, None]
    own = LinearSupportVectors(cost).fit(vectors, labels)
    libsvm = VectorSVC(kernel="linear", C=cost, tol=1e-8).fit(vectors, labels)
    np.testing.assert_allclose(own.coef_, libsvm.coef_, atol=2e-3)
    np.testing.assert_allclose(own.intercept_, libsvm.intercept_, atol=1e-2)


def test_thirty_thousand_trials_of_thirteen_channels_need_no_gram_matrix():
    labels = np.arange(30_000) % 2
    vectors = np.random.default_rng(0).standard_normal((30_000, 91))
    vectors[:, 0] += 2 * labels
    tracemalloc.start()
    model = LinearSupportVectors().fit(vectors, labels)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10 * vectors.nbytes
    assert model.score(vectors, labels) == pytest.approx(0.8413, abs=0.01)  # Φ(1)


def test_a_class_without_valid_samples_gives_no_score(make_matrices, small_experiment):
    data = labelled(*make_matrices())
    results = count_confusions(data.select(data.codes == 0), {"": data}, 2, small_experiment)
    assert np.isnan([balanced_accuracy(counts) for *_, counts in results]).tolist() == [True] * 3
