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
    """The classifier of ``sklearn.svm.SVC(kernel="linear", C=C)``, in time linear in the trials."""

    def __init__(self, C: float = 1.0) -> None:
        self.C = C

    def fit(self, X: np.ndarray, y: np.ndarray) -> Self:
        """Fit one hyperplane for each pair of classes."""
        self.classes_, codes = np.unique(y, return_inverse=True)
        self.pairs_ = np.array(list(combinations(range(len(self.classes_)), 2)))
        planes = []
        for first, second in self.pairs_:
            chosen = (codes == first) | (codes == second)
            signs = np.where(codes[chosen] == second, 1.0, -1.0)
            planes.append(solve_soft_margin(X[chosen], signs, self.C))
        self.coef_, self.intercept_ = np.array(planes)[:, :-1], np.array(planes)[:, -1]
        return self

    def predict(self, X: np.ndarray) -> np.ndarray:
        """Return the class that wins most pairs."""
        winners = np.where(X @ self.coef_.T + self.intercept_ > 0, *self.pairs_.T[::-1])
        votes = (winners[..., None] == np.arange(len(self.classes_))).sum(axis=1)
        return self.classes_[votes.argmax(axis=1)]


def solve_soft_margin(features: np.ndarray, signs: np.ndarray, cost: float) -> np.ndarray:
    """Return (w, b) that minimises ½‖w‖² + cost · Σ max(0, 1 − yᵢ(w·xᵢ + b)).

    Mehrotra's interior-point method on the optimality conditions

        w = Σ αᵢyᵢxᵢ,  Σ αᵢyᵢ = 0,  yᵢ(w·xᵢ + b) − 1 = sᵢ − ξᵢ,  αᵢsᵢ = (cost − αᵢ)ξᵢ = 0.

    Eliminating α, s and ξ leaves one linear system of the size of (w, b) for each step.
    """
    count, size = features.shape
    design = np.column_stack([features, np.ones(count)]) * signs[:, None]
    penalised = np.append(np.ones(size), 0.0)
    plane = np.zeros(size + 1)
    bounds = np.full((2, count), cost / 2)  # α and cost − α
    slacks = np.ones((2, count))  # s and ξ
    infeasibility = 1.0
    for _ in range(MAX_ITERATIONS):
        gap = np.mean(bounds * slacks)
        objective = penalised @ plane**2 / 2 + cost * slacks[1].sum()
        if max(gap * bounds.size / objective, infeasibility) < TOLERANCE:
            return plane
        ratios = slacks / bounds
        weights = 1 / ratios.sum(axis=0)
        scaled = design * np.sqrt(weights)[:, None]
        system = scaled.T @ scaled + np.diag(penalised)
        violation = 1 - design @ plane
        residual = design.T @ bounds[0] - penalised * plane

        target = np.zeros_like(bounds)
        for _phase in ("predict", "correct"):
            pull = target / bounds
            excess = violation + pull[0] - pull[1]
            plane_step = np.linalg.solve(system, residual + design.T @ (weights * excess))
            bound_step = weights * (excess - design @ plane_step) * np.array([[1.0], [-1.0]])
            slack_step = pull - slacks - ratios * bound_step
            steepest = max(-(bound_step / bounds).min(), -(slack_step / slacks).min())
            length = 0.99 / max(steepest, 0.99)
            reached = np.mean((bounds + length * bound_step) * (slacks + length * slack_step))
            target = (reached / gap) ** 3 * gap - bound_step * slack_step

        plane += length * plane_step
        bounds += length * bound_step
        slacks += length * slack_step
        infeasibility *= 1 - length
    raise TrainingError(
        f"The support vector classifier did not converge in {MAX_ITERATIONS} iterations: "
        f"lower its C, which is {cost}."
    )
