"""The linear support vector classifier, solved without a Gram matrix.

The thesis uses pyRiemann's SVC. Its Riemannian kernel is the inner product of tangent vectors at
the training mean, so it is a linear SVM on them. At 30,000 matrices its Gram matrix takes 7 GB and
libsvm's time is quadratic, while liblinear penalises the intercept and so solves another problem.
"""

from itertools import combinations
from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin

from neurospd.core.errors import TrainingError

TOLERANCE = 1e-7
MAX_ITERATIONS = 200


class LinearSupportVectors(ClassifierMixin, BaseEstimator):
    """The classifier of ``sklearn.svm.SVC(kernel="linear", C=C)``, in time linear in the trials.

    ``y`` may have several columns that are permutations of one another. Each gets a classifier of
    its own, and they are solved together.
    """

    def __init__(self, C: float = 1.0) -> None:
        self.C = C

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        """Fit one hyperplane for each pair of classes, and for each column of ``y``."""
        self.classes_, codes = np.unique(y, return_inverse=True)
        codes = codes.reshape(len(X), -1).T
        self.pairs_ = np.array(list(combinations(range(len(self.classes_)), 2)))
        # The solution lies in the span of the trials, which may have fewer dimensions.
        basis = np.linalg.qr(X.T)[0] if len(X) < X.shape[1] else None
        features = X if basis is None else X @ basis
        solutions = []
        for first, second in self.pairs_:
            chosen = np.nonzero((codes == first) | (codes == second))[1].reshape(len(codes), -1)
            signs = np.where(np.take_along_axis(codes, chosen, axis=1) == second, 1.0, -1.0)
            solutions.append(solve_soft_margins(features[chosen], signs, self.C))
        planes = np.stack(solutions, axis=1).reshape(*np.shape(y)[1:], len(self.pairs_), -1)
        self.coef_ = planes[..., :-1] if basis is None else planes[..., :-1] @ basis.T
        self.intercept_ = planes[..., -1]
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        """Return the class that wins most pairs, in as many columns as ``y`` had."""
        margins = np.tensordot(X, self.coef_, (1, -1)) + self.intercept_
        winners = np.where(margins > 0, *self.pairs_.T[::-1])
        votes = (winners[..., None] == np.arange(len(self.classes_))).sum(axis=-2)
        return self.classes_[votes.argmax(axis=-1)]


def solve_soft_margins(features: np.ndarray, signs: np.ndarray, cost: float) -> np.ndarray:
    """Return each problem's (w, b) that minimises ½‖w‖² + cost · Σ max(0, 1 − yᵢ(w·xᵢ + b)).

    ``features`` has the shape (problems, trials, size). Mehrotra's interior-point method solves
    the optimality conditions

        w = Σ αᵢyᵢxᵢ,  Σ αᵢyᵢ = 0,  yᵢ(w·xᵢ + b) − 1 = sᵢ − ξᵢ,  αᵢsᵢ = (cost − αᵢ)ξᵢ = 0.

    Eliminating α, s and ξ leaves one linear system of the size of (w, b) for each step. Vectors
    are kept as rows, (problems, 1, ·).
    """
    problems, count, size = features.shape
    design = np.empty((problems, size + 1, count))
    design[:, :-1], design[:, -1] = features.swapaxes(1, 2) * signs[:, None], signs
    penalised = np.append(np.ones(size), 0.0)
    plane = np.zeros((problems, 1, size + 1))
    bounds = np.full((problems, 2, count), cost / 2)  # α and cost − α
    slacks = np.ones((problems, 2, count))  # s and ξ
    infeasibility = np.ones((problems, 1, 1))
    solved, unsolved = np.empty((problems, size + 1)), np.arange(problems)
    for _ in range(MAX_ITERATIONS):
        gap = _inner(bounds, slacks)
        objective = _inner(penalised * plane, plane) / 2 + cost * slacks[:, 1:].sum(2)[..., None]
        done = (np.maximum(gap / objective, infeasibility) < TOLERANCE).ravel()
        solved[unsolved[done]] = plane[done, 0]
        if done.all():
            return solved
        if done.any():
            state = unsolved, design, plane, bounds, slacks, infeasibility, gap
            unsolved, design, plane, bounds, slacks, infeasibility, gap = (x[~done] for x in state)
        ratios = slacks / bounds
        weights = 1 / (ratios[:, :1] + ratios[:, 1:])
        scaled, transposed = design * np.sqrt(weights), design.swapaxes(1, 2)
        system = scaled @ scaled.swapaxes(1, 2) + np.diag(penalised)
        violation = 1 - plane @ design
        residual = bounds[:, :1] @ transposed - penalised * plane

        target = np.zeros_like(bounds)
        for phase in ("predict", "correct"):
            pull = target / bounds
            excess = violation + pull[:, :1] - pull[:, 1:]
            right = residual + (weights * excess) @ transposed
            plane_step = np.linalg.solve(system, right.swapaxes(1, 2)).swapaxes(1, 2)
            bound_step = weights * (excess - plane_step @ design) * np.array([[1.0], [-1.0]])
            slack_step = pull - slacks - ratios * bound_step
            changes = np.minimum(bound_step / bounds, slack_step / slacks)
            length = 0.99 / np.maximum(-changes.min(axis=(1, 2), keepdims=True), 0.99)
            if phase == "predict":
                reached = _inner(bounds + length * bound_step, slacks + length * slack_step)
                target = (reached / gap) ** 3 * gap / (2 * count) - bound_step * slack_step

        plane += length * plane_step
        bounds += length * bound_step
        slacks += length * slack_step
        infeasibility *= 1 - length
    raise TrainingError(
        f"The support vector classifier did not converge in {MAX_ITERATIONS} iterations: "
        f"lower its C, which is {cost}."
    )


def _inner(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first.reshape(len(first), 1, -1) @ second.reshape(len(second), -1, 1)
