"""What one experiment hands to the report: its tables, claims and headline figures."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from neurospd.core.files import require_known_version, write_json
from neurospd.core.origin import describe_origins
from neurospd.report.claims import Claim
from neurospd.report.table_writer import metric_value
from neurospd.report.tables import Table

_VERSION = 1


@dataclass(frozen=True)
class Findings:
    """``headline`` maps a label to the table, row and column of its figure."""

    tables: Sequence[Table]
    claims: Sequence[Claim]
    headline: dict[str, tuple[str, str, str]]

    def table(self, name: str) -> Table:
        return next(table for table in self.tables if table.name == name)

    def save(self, path: Path) -> None:
        content = TypeAdapter(Findings).dump_python(self, warnings=False)
        write_json(path, {"version": _VERSION, **content})

    @staticmethod
    def load(path: Path) -> "Findings":
        content = json.loads(path.read_text(encoding="utf-8"))
        require_known_version(path, content.pop("version"), _VERSION)
        return TypeAdapter(Findings).validate_python(content)


def summarise_headlines(experiments: Mapping[str, Findings]) -> dict[str, Any]:
    """Return each experiment's headline figures, after the label of the data behind them."""
    summary = {}
    for name, findings in experiments.items():
        tables = [findings.table(table) for table, _, _ in findings.headline.values()]
        figures = {
            label: metric_value(findings.table(table).cell(row, column))
            for label, (table, row, column) in findings.headline.items()
        }
        data = describe_origins(origin for table in tables for origin in table.context.origins)
        summary[name.replace("/", "_")] = {"data": data, **figures}
    return summary
