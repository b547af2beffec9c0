"""A table as data, before it takes any format."""

import csv
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Self

from neurospd.core.errors import InputError
from neurospd.core.text import read_text
from neurospd.report.context import Context

_MISSING = "–"


@dataclass(frozen=True)
class Cell:
    """A number, with what is known of its uncertainty.

    Attributes
    ----------
    sd, interval
        The standard deviation over subjects or folds, and the 95 % interval of the mean.
    p
        A test's p-value, corrected as the table's notes say.
    digits
        Decimal places, where they differ from the table's.
    """

    value: float | None
    sd: float | None = None
    interval: tuple[float, float] | None = None
    p: float | None = None
    digits: int | None = None

    def __post_init__(self) -> None:
        for name in ("value", "sd", "p"):
            object.__setattr__(self, name, _finite(getattr(self, name)))
        ends = () if self.interval is None else tuple(map(_finite, self.interval))
        object.__setattr__(self, "interval", ends if ends and None not in ends else None)

    @classmethod
    def of(
        cls, result: Any, scale: float = 1, p: float | None = None, digits: int | None = None
    ) -> Self:
        """Make the cell of a `Statistics.result`."""
        interval = result["low"] * scale, result["high"] * scale
        return cls(result["mean"] * scale, result["sd"] * scale, interval, p, digits)

    @classmethod
    def of_test(cls, test: Any, scale: float = 1, digits: int | None = None) -> Self:
        """Make the cell of a `Statistics.test`: the difference, and the corrected p-value."""
        interval = test["low"] * scale, test["high"] * scale
        return cls(test["difference"] * scale, None, interval, test["p_corrected"], digits)

    def estimate_text(self) -> str:
        spread = "" if self.sd is None else f" ± {self._number(self.sd)}"
        return _MISSING if self.value is None else self._number(self.value) + spread

    def interval_text(self) -> str:
        return f"[{', '.join(map(self._number, self.interval))}]" if self.interval else ""

    def p_text(self) -> str:
        return "" if self.p is None else format_p(self.p)

    @property
    def mark(self) -> str:
        """One star for each of the levels 0.05, 0.01 and 0.001 that p lies below."""
        return "" if self.p is None else "*" * sum(self.p < level for level in (0.05, 0.01, 0.001))

    def _number(self, value: float) -> str:
        return f"{value:z.{2 if self.digits is None else self.digits}f}"


Entry = Cell | int | float | str | None


@dataclass(frozen=True)
class Table:
    """Results by row and column.

    Attributes
    ----------
    name
        The stem of the table's files, such as ``table4_2``.
    corner
        The heading over the rows' names.
    printed
        The paper's own figures by row and column, as text; see `with_printed`.
    best
        Whether the best figure of each ``row`` or of each ``column`` is set in bold.
    ranked
        The columns (of a row) or rows (of a column) that compete; by default all.
    unranked
        The rows or columns in which no figure is marked, such as those of differences.
    lower_is_better
        Whether the least figure is the best.
    """

    name: str
    title: str
    context: Context
    rows: Mapping[str, Mapping[str, Entry]]
    notes: Sequence[str] = ()
    digits: int = 2
    corner: str = "Method"
    printed: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    best: Literal["row", "column"] | None = None
    ranked: Sequence[str] = ()
    unranked: Sequence[str] = ()
    lower_is_better: bool = False

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for row in self.rows.values() for column in row))

    def cell(self, row: str, column: str) -> Cell | str:
        """Return text as it is, and anything else as a cell that knows its decimal places."""
        entry = self.rows[row].get(column)
        if isinstance(entry, str):
            return entry
        if not isinstance(entry, Cell):
            entry = Cell(entry, digits=0 if isinstance(entry, int) else None)
        return replace(entry, digits=self.digits) if entry.digits is None else entry

    @property
    def filled_rows(self) -> list[str]:
        """The rows that hold a result. The others belong to a part that was switched off."""
        cells = {row: [self.cell(row, column) for column in self.rows[row]] for row in self.rows}
        return [
            r for r in cells if any(isinstance(c, str) or c.value is not None for c in cells[r])
        ]

    def printed_text(self, row: str, column: str) -> str:
        """Return the paper's figure for a cell, but only where ours is of the same recordings."""
        return self.printed.get(row, {}).get(column, "") if self.context.gives_verdicts else ""

    def printed_value(self, row: str, column: str) -> float | None:
        try:
            return float(self.printed_text(row, column).partition(" ± ")[0])
        except ValueError:
            return None

    def comparable(self) -> list[tuple[str, str, float, float]]:
        """Return the row, the column, our figure and the printed one, wherever both exist."""
        return [
            (row, column, cell.value, printed)
            for row in self.rows
            for column in self.columns
            if isinstance(cell := self.cell(row, column), Cell) and cell.value is not None
            if (printed := self.printed_value(row, column)) is not None
        ]

    def winners(self) -> set[tuple[str, str]]:
        """Return the row and column of each best figure. Figures that print alike share it."""
        if self.best is None:
            return set()
        lines, places = (
            (self.rows, self.columns) if self.best == "row" else (self.columns, self.rows)
        )
        choose, winners = min if self.lower_is_better else max, set()
        for line in (line for line in lines if line not in self.unranked):
            values = {}
            for place in self.ranked or places:
                key = (line, place) if self.best == "row" else (place, line)
                cell = self.cell(*key) if place in places and place not in self.unranked else ""
                if isinstance(cell, Cell) and cell.value is not None:
                    values[key] = round(cell.value, cell.digits)
            if len(set(values.values())) > 1:
                winners |= {key for key in values if values[key] == choose(values.values())}
        return winners

    def with_printed(self, path: Path) -> Self:
        """Add the paper's figures from a CSV with the columns row, column, value and sd."""
        records = csv.DictReader(read_text(path).splitlines(), restval="")
        if not {"row", "column", "value"} <= set(records.fieldnames or ()):
            raise InputError(f"{path} must have the columns row, column, value and sd.")
        printed: dict[str, dict[str, str]] = {}
        for record in records:
            text = " ± ".join(filter(None, (record["value"], record.get("sd"))))
            printed.setdefault(record["row"], {})[record["column"]] = text
        return replace(self, printed=printed)


def format_p(p: float) -> str:
    return "p < 0.0001" if p < 0.0001 else f"p = {p:.4f}"


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
