import tracemalloc

import numpy as np
import pytest
from pyriemann.classification import MDM, SVC, KNearestNeighbor
from sklearn.metrics import balanced_accuracy_score, confusion_matrix
from sklearn.svm import SVC as VectorSVC

from neurospd.classifiers.support_vectors import LinearSupportVectors
from neurospd.studies.rvae.folds import (
    Labelled,
    balanced_accuracy,
    count_confusions,
    shuffle_labels,
)
from neurospd.studies.rvae.methods import CLASSIFIERS


def labelled(matrices, labels):
    return Labelled(matrices, np.unique(labels, return_inverse=True)[1])


@pytest.mark.filterwarnings("ignore:The `probability` parameter")
@pytest.mark.parametrize("counts", [(45, 25), (20, 25, 30)])
def test_the_three_classifiers_agree_with_pyriemann(make_matrices, small_experiment, counts):
    train, test = (labelled(*make_matrices(counts, 4, 1.2, seed)) for seed in (0, 1))
    shuffled = np.random.default_rng(0).permutation(train.codes)
    labellings = np.array([train.codes, shuffled])
    oracles = {"MDM": MDM(), "KNN": KNearestNeighbor(5), "SVC": SVC(C=1.0, tol=1e-7)}
    found = count_confusions(
        train.matrices, labellings[:1], {"": test}, len(counts), small_experiment
    )
    for classifier in CLASSIFIERS:
        oracle = oracles[classifier.name]
        expected = [
            oracle.fit(train.matrices, codes).predict(test.matrices) for codes in labellings
        ]
        own = classifier.predict(train.matrices, labellings, test.matrices, small_experiment)
        np.testing.assert_array_equal(own, expected)
        confusions = found[classifier.name, ""]
        np.testing.assert_array_equal(confusions, confusion_matrix(test.codes, expected[0]))
        accuracy = balanced_accuracy_score(test.codes, expected[0])
        assert balanced_accuracy(confusions) == pytest.approx(accuracy)


@pytest.mark.parametrize("change", [1e-30, 1e45, np.diag([1, 1e-5, 1e-5])])
def test_matrices_beyond_float32_are_classified_alike(make_matrices, small_experiment, change):
    """All three classifiers are invariant to congruence, which can ruin a matrix for float32."""
    mixing = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0] @ (np.eye(3) * change)
    found = []
    for weight in (np.eye(3), mixing):
        train, test = (labelled(*make_matrices(effect=1.2, seed=seed)) for seed in (0, 1))
        train, test = (s._replace(matrices=weight @ s.matrices @ weight.T) for s in (train, test))
        tests = {"": test}
        found.append(
            count_confusions(train.matrices, train.codes[None], tests, 2, small_experiment)
        )
    np.testing.assert_equal(*found)


@pytest.mark.parametrize(
    ("cost", "shift", "size"), [(0.05, 1, 6), (1, 0, 6), (1, 1, 6), (30, 8, 6), (1, 0.1, 200)]
)
def test_the_hyperplane_is_that_of_libsvm(cost, shift, size):
    labels = np.arange(150) % 2
    vectors = np.random.default_rng(0).normal(2, 1, (150, size)) + shift * labels[:, None]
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
    one = data.select(data.codes == 0)
    found = count_confusions(one.matrices, one.codes[None], {"": data}, 2, small_experiment)
    assert np.isnan(list(map(balanced_accuracy, found.values()))).tolist() == [True] * 3


def test_each_shuffle_permutes_the_labels_of_a_part_of_each_class(make_matrices, small_experiment):
    data = labelled(*make_matrices((40, 5)))
    part, labellings = shuffle_labels(
        data, small_experiment.model_copy(update={"shuffles": 100}), 0
    )
    assert np.bincount(part.codes).tolist() == [8, 5]
    assert labellings.shape == (100, 13)
    assert (labellings.sum(axis=1) == 5).all()
    assert len(np.unique(labellings, axis=0)) > 90
