"""Put the scores of the folds into the format that all studies share."""

import pandas as pd

from neurospd.studies.rvae import design


def file_scores(role: str, scores: pd.DataFrame, n_classes: int) -> pd.DataFrame:
    """Name each score's experiment after its row of the audit, and add the score of guessing."""
    once = scores[scores["condition"].eq(design.REAL) & scores["metric"].eq("variance")]
    scores = pd.concat([scores, once.assign(metric="chance", value=1 / n_classes)])
    places = zip(scores["standardisation"], scores["protocol"], strict=True)
    return scores.assign(experiment=[design.variant(role, *place) for place in places], seed=0)
