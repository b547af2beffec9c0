"""The thesis's claims about its 13-channel set, judged on the main data set."""

import pandas as pd

from neurospd.evaluation.inference import wilcoxon_test
from neurospd.report.claims import Claim
from neurospd.studies.rvae import methods as design
from neurospd.studies.rvae.statistics import Results

VARIANCE_TOLERANCE = 0.1
STABLE_POINTS = 2
_SIGNIFICANT = f"Wilcoxon's p × {design.TESTS_COUNTED} below {design.ALPHA}"


def judge_claims(results: Results) -> dict[str, list[Claim]]:
    """Return the claims by the name of the table that bears on them."""
    return {
        "table4_1": [_variance(results)],
        "table4_2": _classifiers(results),
        "validity": _validity(results),
        "scrambled": [_scrambled(results)],
    }


def _variance(results: Results) -> Claim:
    ratios = [results.ratios("main", g, "variance").mean() for g in design.RIEMANNIAN]
    return Claim(
        "Synthetic matrices have nearly the variance of real ones",
        f"both variance ratios are within {VARIANCE_TOLERANCE} of 1",
        all(abs(ratio - 1) <= VARIANCE_TOLERANCE for ratio in ratios),
        "the ratios are {:.3f} (prior) and {:.3f} (posterior)".format(*ratios),
        results.context("main"),
    )


def _classifiers(results: Results) -> list[Claim]:
    rules = {
        "KNN": (
            "Synthetic data improves KNN",
            f"all four changes are gains with {_SIGNIFICANT}",
            lambda change, significant: (change > 0).all() and significant.all(),
        ),
        "MDM": (
            "Synthetic data leaves MDM unchanged",
            f"all four changes are within {STABLE_POINTS} points, none with {_SIGNIFICANT}",
            lambda change, significant: (
                change.abs().max() <= STABLE_POINTS and not significant.any()
            ),
        ),
        "SVC": (
            "Synthetic data harms the SVC",
            f"all four changes are losses, at least one with {_SIGNIFICANT}",
            lambda change, significant: (change < 0).all() and significant.any(),
        ),
    }
    claims = []
    for classifier, (text, rule, is_met) in rules.items():
        tests = pd.DataFrame(
            results.test("main", classifier, generator, scenario)
            for generator in design.RIEMANNIAN
            for scenario in design.SCENARIOS
        )
        change, significant = 100 * tests["difference"], tests["p_corrected"] < design.ALPHA
        subjects = int(tests["n"].fillna(0).min())
        evidence = (
            f"the changes run from {change.min():+.2f} to {change.max():+.2f} points, and "
            f"{significant.sum()} of 4 are significant"
        )
        decidable = _can_be_significant(subjects, design.TESTS_COUNTED)
        met = is_met(change, significant) if decidable else None
        evidence += "" if decidable else f"; with {subjects} subjects none can be"
        claims.append(Claim(text, rule, met, evidence, results.context("main")))
    return claims


def _validity(results: Results) -> list[Claim]:
    riemannian, euclidean = (
        100 * pd.concat([results.measures("main", generator, "valid") for generator in generators])
        for generators in (design.RIEMANNIAN, design.EUCLIDEAN)
    )
    return [
        Claim(
            "Every sample of the Riemannian VAE is SPD",
            "100 % are valid in every fold",
            riemannian.min() == 100,
            f"the least share is {riemannian.min():.2f} %",
            results.context("main"),
        ),
        Claim(
            "The Euclidean VAE gives invalid matrices in every fold",
            "under 100 % are valid in every fold",
            euclidean.max() < 100,
            f"the shares run from {euclidean.min():.2f} to {euclidean.max():.2f} %",
            results.context("main"),
        ),
    ]


def _scrambled(results: Results) -> Claim:
    offsets = [
        results.accuracies("main", classifier, design.scrambled(data)).dropna()
        - 100 * results.chance("main")
        for classifier in design.CLASSIFIERS
        for data in (design.REAL, *design.RIEMANNIAN)
    ]
    least = min(wilcoxon_test(offset)[1] for offset in offsets)
    decidable = _can_be_significant(min(map(len, offsets)), len(offsets))
    farthest = pd.Series([abs(offset.mean()) for offset in offsets]).max()
    return Claim(
        "Scrambled labels score at chance",
        f"none differs from chance with Wilcoxon's p × {len(offsets)} below {design.ALPHA}",
        least * len(offsets) >= design.ALPHA if decidable else None,
        f"the farthest mean is {farthest:.2f} points from chance, and the least p is {least:.4f}",
        results.context("main"),
    )


def _can_be_significant(subjects: int, tests: int) -> bool:
    """The least two-sided p of Wilcoxon's test is 2 / 2ⁿ."""
    return tests * 2 / 2**subjects < design.ALPHA
