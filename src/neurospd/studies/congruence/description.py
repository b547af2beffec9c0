"""What the later stages know of the prepared trials."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from neurospd.core.files import write_json
from neurospd.core.origin import Origin

_PAPER_DATA = Origin("BNCI2014_001", "public")


@dataclass(frozen=True)
class Description:
    """The data's origin, a fingerprint of its trials, the matrices' size and the class counts."""

    origin: Origin
    fingerprint: str
    subjects: int
    size: int
    counts: dict[str, int]

    @property
    def paper_data(self) -> bool:
        return self.origin == _PAPER_DATA

    @property
    def chance(self) -> str:
        """The accuracy of guessing, and that of naming the largest class if it is higher."""
        guessing = 100 / len(self.counts)
        largest = 100 * max(self.counts.values()) / sum(self.counts.values())
        remark = f" (largest class: {largest:.3g} %)" if largest > guessing + 0.5 else ""
        return f"{guessing:.3g} %{remark}"

    @property
    def sentence(self) -> str:
        return (
            f"{sum(self.counts.values())} trials of {self.subjects} subjects in "
            f"{len(self.counts)} classes, as {self.size} × {self.size} covariances."
        )

    def save(self, path: Path) -> None:
        write_json(path, asdict(self))

    @classmethod
    def load(cls, path: Path) -> Self:
        fields = json.loads(path.read_text(encoding="utf-8"))
        return cls(**{**fields, "origin": Origin(**fields["origin"])})
