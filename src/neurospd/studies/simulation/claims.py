"""The claims of section 4.1."""

from neurospd.evaluation.scores import Key
from neurospd.evaluation.statistics import Statistics
from neurospd.evaluation.verdicts import Effect, all_hold, is_at_least, is_gain
from neurospd.geocca.objective_settings import at_eps
from neurospd.report.claims import Claim
from neurospd.report.context import Context
from neurospd.studies.simulation.methods import DEEPGEOCCA, SHUFFLED, UNTRAINED, key
from neurospd.studies.simulation.statistics import (
    CONSTRAINT_TEST,
    GEOMETRY_TEST,
    PAIRING_TEST,
    on_untrained,
)

HALF_THE_VARIANCE = 0.5**0.5


def simulation_claims(statistics: Statistics, context: Context) -> list[Claim]:
    """Judge what section 4.1 says. Its results are box plots, so no printed figure can be."""
    return [judge(statistics, context) for judge in (_recovery, _constraint, _geometry)]


def _recovery(statistics: Statistics, context: Context) -> Claim:
    ours = key(DEEPGEOCCA, "source")
    level = Effect.of(statistics.values(ours), digits=3)
    pairing = _gain(statistics, PAIRING_TEST, ours, key(SHUFFLED, "source"))
    learning = _gain(statistics, on_untrained(DEEPGEOCCA, "source"), ours, key(UNTRAINED, "source"))
    return Claim(
        "DeepGeoCCA recovers the shared source",
        f"its held-out correlation with the source is at least {HALF_THE_VARIANCE:.2f}, which is "
        "half the variance, and is significantly above those of shuffled pairs and of the "
        "untrained networks",
        all_hold(is_at_least(level, HALF_THE_VARIANCE), is_gain(pairing), is_gain(learning)),
        f"{level.value:.3f} with the source; {pairing} on shuffled pairs; {learning} on the "
        "untrained networks",
        context,
        effect=learning,
    )


def _constraint(statistics: Statistics, context: Context) -> Claim:
    text = "The ε term draws latents towards a geodesic"
    rule = "R² at ε = 0.75 is significantly above that at ε = 0 and that of the untrained networks"
    if CONSTRAINT_TEST not in set(statistics.tests["name"]):
        return Claim(text, rule, None, "the sweep lacks one of the two values", context)
    ours = key(at_eps(0.75), "r2")
    effect = _gain(statistics, CONSTRAINT_TEST, ours, key(at_eps(0), "r2"))
    learning = _gain(statistics, on_untrained(ours.method, "r2"), ours, key(UNTRAINED, "r2"))
    evidence = f"{effect} on ε = 0; {learning} on the untrained networks"
    met = all_hold(is_gain(effect), is_gain(learning))
    return Claim(text, rule, met, evidence, context, effect=effect)


def _geometry(statistics: Statistics, context: Context) -> Claim:
    effect = _gain(statistics, GEOMETRY_TEST, *(key(m, "correlation") for m in ("RieCCA", "CCA")))
    return Claim(
        "Respecting the geometry raises the correlation",
        "RieCCA's held-out correlation is significantly above CCA's",
        is_gain(effect),
        f"{effect}, corrected p = {effect.p:.3f}",
        context,
        effect=effect,
    )


def _gain(statistics: Statistics, test: str, first: Key, second: Key) -> Effect:
    differences = statistics.values(first) - statistics.values(second)
    return Effect.of(differences, p=statistics.test(test)["p_corrected"], digits=3)
