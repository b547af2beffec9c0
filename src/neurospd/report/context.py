"""The conditions under which a result was measured."""

from dataclasses import dataclass
from typing import Literal

from neurospd.core.origin import Origin, Relation, describe_origins
from neurospd.core.settings import Budget, Protocol

KINDS = {
    "paper": "the paper's recordings and preprocessing",
    "reprocessed": "the paper's recordings, preprocessed otherwise",
    "other": "other real recordings",
    "simulated": "simulated",
}


@dataclass(frozen=True)
class Context:
    """What a reader must know beside every table, figure and claim.

    Attributes
    ----------
    origins
        The data sets behind the result.
    protocol
        ``published`` or ``strict``; an audit, which shows both, says so in words.
    chance
        The score of guessing, such as ``"25 %"``; None where there is no such score.
    paper_data
        Whether these are the paper's very data, so that its figures can be compared.
    """

    origins: tuple[Origin, ...]
    budget: Budget
    protocol: Protocol | str
    chance: str | None
    paper_data: bool

    def __post_init__(self) -> None:
        object.__setattr__(self, "origins", tuple(self.origins))
        if self.paper_data and any(o.kind in ("simulated", "own") for o in self.origins):
            raise ValueError(f"{self.data} cannot be the paper's data")

    @property
    def data(self) -> str:
        return describe_origins(self.origins)

    @property
    def simulated(self) -> bool:
        return any(origin.simulated for origin in self.origins)

    @property
    def relation(self) -> Relation | Literal["simulated"]:
        """Which of the four kinds of `KINDS` the data are."""
        declared = {origin.relation for origin in self.origins}
        if self.paper_data or declared == {"paper"}:
            return "paper"
        if self.simulated:
            return "simulated"
        return "reprocessed" if declared <= {"paper", "reprocessed"} else "other"

    @property
    def gives_verdicts(self) -> bool:
        """Whether the recordings are the paper's, so that its claims and figures apply."""
        return self.relation in ("paper", "reprocessed")

    @property
    def kind(self) -> str:
        """The kind of data in words."""
        own_simulation = self.paper_data and self.simulated
        return "the paper's own simulation" if own_simulation else KINDS[self.relation]

    @property
    def differences(self) -> str:
        """How the data differ from the paper's, as far as that was declared."""
        return " ".join(dict.fromkeys(o.differences for o in self.origins if o.differences))

    @property
    def facts(self) -> dict[str, str]:
        return {
            "data": self.data,
            "budget": self.budget,
            "protocol": self.protocol,
            "chance": self.chance or "not applicable",
        }

    @property
    def sentence(self) -> str:
        return " ".join(f"{name.capitalize()}: {fact}." for name, fact in self.facts.items())
