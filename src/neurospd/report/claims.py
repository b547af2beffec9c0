"""A paper's headline claims, judged by stated rules."""

from dataclasses import dataclass

from neurospd.evaluation.verdicts import Effect
from neurospd.report.context import Context

HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "undecided"
UNTESTED = "not tested on the paper's data"


@dataclass(frozen=True)
class Claim:
    """What a paper says, and what the scores say of it.

    Attributes
    ----------
    rule
        The condition on the scores under which the claim holds.
    met
        Whether the scores meet the rule; None if they cannot decide it.
    evidence
        The figures that the rule was applied to.
    effect
        The one figure, with its interval, on which the verdict turns.
    printed
        What the same rule gives on the paper's printed table, if that has the figures for it.
    """

    text: str
    rule: str
    met: bool | None
    evidence: str
    context: Context
    effect: Effect | None = None
    printed: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "met", None if self.met is None else bool(self.met))

    @property
    def verdict(self) -> str:
        return self.finding if self.context.gives_verdicts else UNTESTED

    @property
    def finding(self) -> str:
        """The verdict that the rule gives on the data of this run, whichever they are."""
        return {True: HOLDS, False: FAILS, None: UNDECIDED}[self.met]

    @property
    def summary(self) -> str:
        """The verdict and the effect in a few words."""
        return f"{self.result} ({self.effect})" if self.effect else self.result

    @property
    def result(self) -> str:
        """The verdict on the paper's recordings. On other data, only what the rule gives there."""
        if self.context.gives_verdicts:
            return self.finding
        return {True: "rule met", False: "rule not met", None: "rule undecided"}[self.met]

    @property
    def outcome(self) -> str:
        """What the rule gave on the data of this run, whichever they are."""
        result = {True: "is met", False: "is not met", None: "cannot decide"}[self.met]
        data = "simulated data" if self.context.simulated else "data"
        return f"On these {data} the rule {result}: {self.evidence.rstrip('.')}."

    @property
    def sentence(self) -> str:
        return (
            f"Claim: {self.text.rstrip('.')}. Verdict: {self.verdict}. "
            f"Rule: {self.rule.rstrip('.')}. {self.outcome}"
        )
