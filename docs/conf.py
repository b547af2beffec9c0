"""Settings of the documentation site, which `make docs` builds."""

import importlib
from pathlib import Path

import neurospd

project, release = "neurospd", neurospd.__version__
copyright = "the neurospd developers"
extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx_gallery.gen_gallery",
]
templates_path = ["_templates"]
exclude_patterns = ["_build", "_templates"]
default_role = "literal"
myst_heading_anchors = 4
autodoc_typehints = "none"
numpydoc_show_class_members = False
sphinx_gallery_conf = {
    "examples_dirs": "../examples",
    "gallery_dirs": "gallery",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "FileNameSortKey",
    "download_all_examples": False,
    "write_computation_times": False,
    "notebook_extensions": set(),
}
html_theme = "pydata_sphinx_theme"
html_title = "neurospd"
html_show_sourcelink = False
html_theme_options = {"navigation_with_keys": False, "header_links_before_dropdown": 6}

# The packages whose __init__.pyi lists public names, from the estimators down to the geometry.
PACKAGES = (
    *("decoding", "congruence", "geocca", "rvae", "fmca", "classifiers", "alignment"),
    *("preprocessing", "datasets", "nn", "geometry"),
)


def _write_api_index() -> None:
    lines = ["API reference", "=============", "", "These names keep working in later releases."]
    for name in PACKAGES:
        package = importlib.import_module(f"neurospd.{name}")
        lines += ["", package.__name__, "-" * len(package.__name__), ""]
        lines += [package.__doc__.splitlines()[0], "", f".. currentmodule:: {package.__name__}", ""]
        lines += [".. autosummary::", "   :toctree: .", "   :nosignatures:", ""]
        lines += [f"   {public}" for public in package.__all__]
    page = Path(__file__).parent / "api" / "index.rst"
    page.parent.mkdir(exist_ok=True)
    page.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _skip_inherited(app, what, name, member, skip, options):
    """Leave out what torch, scikit-learn and pydantic document themselves."""
    member = getattr(member, "fget", None) or getattr(member, "__func__", member)
    ours = str(getattr(member, "__module__", "")).startswith("neurospd")
    return skip or not ours


def setup(app):
    _write_api_index()
    app.connect("autodoc-skip-member", _skip_inherited)
