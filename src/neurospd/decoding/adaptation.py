"""Adapting the shared model to one subject's unlabelled trials.

The shared model guesses each trial's class. A ridge regression within the subject then predicts
each guess from the other trials' guesses, which moves the scores towards the subject's own
clusters. No trial confirms itself, and the fixed penalty makes the move small if trials are few.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg
from scipy.special import softmax

# The weights of the subject's own features, and of the training subjects' scores, in each way of
# adapting. With the second alone, it re-weights the training subjects by their likeness.
WAYS = {"likeness": (0.0, 0.45), "self-training": (1.0, 0.4)}
_PENALTY, _PULL, _SHARPNESS, _ROUNDS = 1.0, 3.0, 3.0, 10


class Adaptation:
    """One subject's class scores: those of the shared model, then one set for each of `WAYS`.

    Parameters
    ----------
    embedded
        For each view, the subject's trials in that view's white space.
    effects
        For each view, the training subjects' class effects: subjects × dimensions × classes.
    weights
        The weight of each view.

    Attributes
    ----------
    scores : (trials, classes, 1 + ways)
    """

    def __init__(
        self, embedded: Sequence[np.ndarray], effects: Sequence[np.ndarray], weights: np.ndarray
    ) -> None:
        self._shared = [w * each.mean(0) for w, each in zip(weights, effects, strict=True)]
        self._subjects = [np.hstack(list(each)) for each in effects]
        shares = np.array([(u @ w).std() for u, w in zip(embedded, self._shared, strict=True)])
        shared, blocks = self._read(embedded)
        sizes = np.array([np.sqrt((block**2).sum(1).mean()) for block in blocks]).reshape(-1, 2)
        gains = np.sqrt(shares / _positive(shares.sum()))[:, None] / _positive(sizes)
        self._gains = [(gains * way).ravel() for way in WAYS.values()]
        trained = [self_train(_join(blocks, gains), shared) for gains in self._gains]
        self._maps = [(keep, own) for _, keep, own in trained]
        self.scores = np.stack([shared, *(scores for scores, _, _ in trained)], axis=-1)

    def extend(self, embedded: Sequence[np.ndarray]) -> np.ndarray:
        """Score further trials of the subject, each on its own."""
        shared, blocks = self._read(embedded)
        adapted = [
            shared * keep + _join(blocks, gains) @ own
            for gains, (keep, own) in zip(self._gains, self._maps, strict=True)
        ]
        return np.stack([shared, *adapted], axis=-1)

    def _read(self, embedded: Sequence[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
        shared = np.sum([u @ w for u, w in zip(embedded, self._shared, strict=True)], axis=0)
        pairs = [(u, u @ each) for u, each in zip(embedded, self._subjects, strict=True)]
        return shared, [block for pair in pairs for block in pair]


def self_train(features: np.ndarray, shared: np.ndarray) -> tuple[np.ndarray, ...]:
    """Return the adapted scores, and a and W by which a further trial scores shared a + x W.

    The result has the spread of ``shared``, which is wide in a subject who is easy to decode.
    """
    solver = _ridge_solver(features)
    start = shared / _positive(shared.std(0))
    scores = start
    for _ in range(_ROUNDS):
        guesses = softmax(_SHARPNESS * scores / _positive(scores.std(0)), axis=1)
        guesses = ((guesses - guesses.mean(0)) / _positive(guesses.std(0))).astype(features.dtype)
        pull = from_the_others(features, solver, guesses)
        scores = start + _PULL * (pull - pull.mean(0))
    scale = shared.std() / _positive(scores.std(0))
    return scores * scale, scale / _positive(shared.std(0)), _PULL * solver @ guesses * scale


def from_the_others(features: np.ndarray, solver: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Predict each centred target by a ridge regression on all the other trials.

    Centring makes the other targets average to -t / (n - 1), which would push each prediction
    away from its own target t. The factor n / (n - 1) takes that out.
    """
    leverage = np.einsum("nd,dn->n", features, solver)[:, None]
    own = leverage * targets * len(targets) / (len(targets) - 1)
    return (features @ (solver @ targets) - own) / (1 - leverage)


def _ridge_solver(features: np.ndarray) -> np.ndarray:
    """Return (XᵀX + λI)⁻¹ Xᵀ, by the smaller of the two systems that give it."""
    wide = features.shape[1] > len(features)
    short = features if wide else features.T
    gram = short @ short.T
    gram[np.diag_indices_from(gram)] += _PENALTY
    solved = linalg.cho_solve(linalg.cho_factor(gram), short, check_finite=False)
    return solved.T if wide else solved


def _join(blocks: Sequence[np.ndarray], gains: np.ndarray) -> np.ndarray:
    kept = [np.float32(gain) * block for block, gain in zip(blocks, gains, strict=True) if gain > 0]
    return np.hstack(kept or [np.zeros_like(blocks[0])])


def _positive(values: np.ndarray) -> np.ndarray:
    return np.maximum(values, 1e-12)
