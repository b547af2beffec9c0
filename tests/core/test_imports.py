from neurospd.core.code import reachable_files
from neurospd.core.files import write_text

SOURCES = {
    "main.py": "from toy.lazy import wanted\n"
    "if TYPE_CHECKING:\n    import toy.typed\n"
    "def late():\n    from toy import inner",
    "inner.py": "from .deep import thing",
    "lazy/__init__.pyi": "from .a import wanted as wanted\nfrom .b import other as other",
    **dict.fromkeys(["deep.py", "typed.py", "lazy/a.py", "lazy/b.py"], ""),
}


def test_imports_are_followed_to_the_files_that_run(tmp_path):
    for name, text in SOURCES.items():
        write_text(tmp_path / name, text)
    found = reachable_files(["toy.main"], {"toy": tmp_path})
    assert found == {tmp_path / name for name in ("main.py", "inner.py", "deep.py", "lazy/a.py")}
