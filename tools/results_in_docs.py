"""Fill the README and the docs with the committed results of the replications.

``python -m tools.results_in_docs [PAGE ...]`` rewrites what stands between a marker and the next
``<!-- end -->``, and a test holds the pages to it. The markers are::

    <!-- replications: all -->
    <!-- verdicts: NAME, NAME -->
    <!-- brief: NAME -->    (the verdicts, without the rule on the printed table)
    <!-- table: NAME/TABLE -->
    <!-- value: NAME/TABLE/ROW/COLUMN -->
"""

import re
import sys
from functools import cache
from pathlib import Path

from neurospd.core.errors import InputError, plain_errors, suggest
from neurospd.core.files import write_text
from neurospd.core.text import read_text
from neurospd.pipeline.replications import load_all
from neurospd.report.replicated import Replicated, load_replicated, verdicts_as_markdown
from neurospd.report.table_writer import as_markdown, escape_markdown, metric_value
from neurospd.report.tables import Cell, Table

# A fenced block is matched too, so that a marker which a page only shows is left alone.
_MARKED = re.compile(
    r"^```.*?^```|(<!-- (replications|verdicts|brief|table|value): ([^\n]*?) -->).*?<!-- end -->",
    re.DOTALL | re.MULTILINE,
)


def pages(root: Path) -> list[Path]:
    return [*root.glob("README.md"), *sorted(root.glob("docs/*.md"))]


def fill(text: str, root: Path) -> str:
    """Return a page with the present results between its markers."""

    def filled(match: re.Match[str]) -> str:
        marker, kind, address = match.groups()
        if marker is None:
            return match[0]
        content = _content(root, kind, address)
        return marker + (content if kind == "value" else f"\n\n{content}\n") + "<!-- end -->"

    return _MARKED.sub(filled, text)


def _content(root: Path, kind: str, address: str) -> str:
    if kind == "replications":
        return _listing(root)
    if kind == "verdicts":
        return verdicts_as_markdown(_result(root, name.strip()) for name in address.split(","))
    if kind == "brief":
        return verdicts_as_markdown([_result(root, address)], with_printed=False)
    name, table_name, place = (*address.split("/", 2), "", "")[:3]
    tables = {table.name: table for table in _result(root, name).findings.tables}
    if table_name not in tables:
        raise InputError(f"{name} has no table {table_name!r}. {suggest(table_name, tables)}")
    return as_markdown(tables[table_name]) if kind == "table" else _value(tables[table_name], place)


def _value(table: Table, place: str) -> str:
    cells = {f"{row}/{c}": table.cell(row, c) for row, cs in table.rows.items() for c in cs}
    if place not in cells:
        raise InputError(f"{table.name} has no cell {place!r}. {suggest(place, cells)}")
    if isinstance(cell := cells[place], Cell):
        return Cell(cell.value, digits=cell.digits).estimate_text()
    return escape_markdown(str(metric_value(cell)))


def _listing(root: Path) -> str:
    lines = ["| Name | Data | Kind | Cost |", "| --- | --- | --- | --- |"]
    for each in load_all(root):
        texts = each.definition.data.name, _result(root, each.name).kind, each.definition.cost
        lines.append(f"| `{each.name}` | {' | '.join(map(escape_markdown, texts))} |")
    return "\n".join(lines) + "\n"


def _result(root: Path, name: str) -> Replicated:
    if name not in (results := _results(root)):
        raise InputError(f"{name} has no results. Run: make replicate NAME={name}")
    return results[name]


@cache
def _results(root: Path) -> dict[str, Replicated]:
    return {each.name: each for each in load_replicated(root / "metrics" / "replications")}


def main() -> None:
    for page in map(Path, sys.argv[1:]) if sys.argv[1:] else pages(Path()):
        write_text(page, fill(read_text(page), Path()))


if __name__ == "__main__":
    with plain_errors():
        main()
