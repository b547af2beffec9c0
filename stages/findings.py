"""Where an experiment's tables lie. An experiment is named ``<study>`` or ``<study>/<part>``."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from neurospd.report.claims import Claim
from neurospd.report.findings import Findings
from neurospd.report.table_writer import write_table
from neurospd.report.tables import Table


def write_findings(
    name: str,
    tables: Sequence[Table],
    claims: Sequence[Claim],
    headline: Mapping[str, tuple[Table, str, str]],
) -> None:
    """Write each table beside the paper's figures, and everything once more for the report."""
    study = name.partition("/")[0]
    for label, (table, row, column) in headline.items():
        if column not in table.rows[row]:
            raise KeyError(f"The headline {label!r} points outside {table.name}")
    tables = [with_printed(table, name) for table in tables]
    for table in tables:
        write_table(table, Path("metrics", study))
    places = {label: (table.name, row, column) for label, (table, row, column) in headline.items()}
    Findings(tables, claims, places).save(Path("data", name, "findings.json"))


def with_printed(table: Table, name: str) -> Table:
    """Give a table of the experiment ``name`` the paper's figures, if it prints any."""
    path = Path("data", "published", name.partition("/")[0], f"{table.name}.csv")
    return table.with_printed(path) if path.exists() else table
