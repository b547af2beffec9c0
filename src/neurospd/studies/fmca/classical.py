"""The methods without a network."""

import numpy as np

from neurospd.fmca.baselines.csp import csp_rlda_votes
from neurospd.fmca.rows import select
from neurospd.studies.fmca.names import MOVEMENT
from neurospd.studies.fmca.problem import Predictions, Problem


def majority_class(problem: Problem) -> Predictions:
    """Always answer the commonest class of the training trials."""
    return {
        task: [np.full(len(problem.held_out), np.bincount(target).argmax())]
        for task, target in problem.targets.items()
    }


def csp_rlda(problem: Problem, pairs: int) -> Predictions:
    """Classify movements with a subject's own model, or with one of all for an unseen subject."""
    if MOVEMENT not in problem.targets:
        return {}
    known, asked = problem.subjects
    seen = np.isin(asked, known)
    groups = [(known == subject, asked == subject) for subject in np.unique(asked[seen])]
    if not seen.all():
        groups.append((np.ones(len(known), dtype=bool), ~seen))
    predicted = np.empty(len(asked), dtype=int)
    for train, test in groups:
        predicted[test] = csp_rlda_votes(
            select(problem.eeg, train),
            problem.targets[MOVEMENT][train],
            select(problem.held_out, test),
            pairs,
        )
    return {MOVEMENT: [predicted]}
