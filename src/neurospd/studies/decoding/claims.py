"""What this project says of its decoder, judged by the rules that judge the papers."""

from neurospd.evaluation.verdicts import Effect, all_hold, is_gain, is_within
from neurospd.report.claims import Claim
from neurospd.studies.decoding import methods
from neurospd.studies.decoding.methods import DECODER, MDM, SHUFFLED, UNEVEN, WHOLE
from neurospd.studies.decoding.statistics import Results, key

_GAIN = "The gain is positive, with p < 0.05 in a paired permutation test with t-max correction"
_CALIBRATION_MARGIN = 5.0


def all_claims(results: Results) -> list[Claim]:
    """Return the claims, the most important first."""
    baselines, networks = (results.present(methods.names(r)) for r in ("baseline", "network"))
    uneven = _gain(results, MDM, UNEVEN)
    return [
        _beats(results, "The decoder beats every plain baseline", baselines),
        _beats(results, "The decoder beats the papers' networks", networks),
        _beats(results, "The decoder beats itself with shuffled labels", [SHUFFLED]),
        Claim(
            "With classes at 70 : 30, the decoder beats recentred MDM",
            "The gain is positive, with p < 0.05 in a paired permutation test",
            is_gain(uneven),
            f"it gains {uneven}",
            results.context,
            uneven,
        ),
        _is_calibrated(results),
    ]


def _gain(results: Results, rival: str, condition: str = WHOLE) -> Effect:
    ours, theirs = (results.statistics.values(key(name, condition)) for name in (DECODER, rival))
    p = results.statistics.test(rival if condition == WHOLE else condition)["p_corrected"]
    return Effect.of(100 * (ours - theirs), p=p, unit="points", digits=1)


def _beats(results: Results, text: str, rivals: list[str]) -> Claim:
    gains = {rival: _gain(results, rival) for rival in rivals}
    best = min(gains, key=lambda rival: gains[rival].value)
    return Claim(
        text,
        _GAIN + (", against each of them" if len(rivals) > 1 else ""),
        all_hold(*map(is_gain, gains.values())),
        f"it gains {gains[best]} on {best}" + (", the best of them" if len(rivals) > 1 else ""),
        results.context,
        gains[best],
    )


def _is_calibrated(results: Results) -> Claim:
    confidence = results.statistics.values(key(DECODER, metric="confidence"))
    excess = confidence - results.statistics.values(key(DECODER))
    effect = Effect.of(100 * excess, unit="points", digits=1)
    return Claim(
        "The decoder's confidence matches its accuracy on a new subject",
        f"The 95 % interval of their difference lies within ± {_CALIBRATION_MARGIN:g} points",
        is_within(effect, _CALIBRATION_MARGIN),
        f"confidence exceeds accuracy by {effect}",
        results.context,
        effect,
    )
