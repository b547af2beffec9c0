"""The docs against the committed results, and each public name's docstring against its code."""

import doctest
import importlib
import inspect
import json
from pathlib import Path

import pytest
from numpydoc.docscrape import NumpyDocString

from tools.results_in_docs import fill, pages

ROOT = Path(__file__).parents[1]
PUBLIC = [
    f"{stub.parent.name}.{line.split()[-1]}"
    for stub in sorted(ROOT.glob("src/neurospd/*/__init__.pyi"))
    for line in stub.read_text().splitlines()
    if " as " in line
]


@pytest.mark.parametrize("page", pages(ROOT), ids=lambda page: page.name)
def test_a_page_quotes_the_committed_results(page):
    text = page.read_text(encoding="utf-8")
    assert text == fill(text, ROOT), "Run: python -m tools.results_in_docs"
    assert "\n<!-- value:" not in text, "A marker at the start of a line splits its paragraph."


def test_a_figure_that_was_typed_over_is_put_right():
    marked = "MDM has <!-- value: congruence-2a/table2/Mean/MDM -->{}<!-- end --> %."
    metrics = (ROOT / "metrics/replications/congruence-2a/table2.json").read_text(encoding="utf-8")
    value = json.loads(metrics)["Mean"]["MDM"]
    assert fill(marked.format(99), ROOT) == marked.format(f"{value:.2f}")


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_documents_its_arguments_and_has_an_example_that_runs(
    name, tmp_path, monkeypatch
):
    package, _, attribute = name.partition(".")
    public = getattr(importlib.import_module(f"neurospd.{package}"), attribute)
    sections = NumpyDocString(inspect.getdoc(public))
    documented = {
        word.strip(" *\\")
        for entry in (*sections["Parameters"], *sections["Attributes"])
        for word in (entry.name or entry.type).split(",")
    }
    assert not set(inspect.signature(public).parameters) - documented

    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
    for test in doctest.DocTestFinder().find(public, name):
        runner.run(test)
    assert sections["Examples"]
    assert runner.tries
    assert not runner.failures
