"""The checksums through which a stage depends on the code that it shares with many others.

DVC rewrites dvc.lock after every stage, in a time that grows with its length. Listing each shared
file under each stage that uses it would double that length.
"""

import json
import sys
from functools import cache
from pathlib import Path

from neurospd.core.code import reachable_files
from neurospd.core.files import sha256

FOLDER, VERSION = Path("data/code"), 1
ROOTS = {"neurospd": Path("src/neurospd"), "stages": Path("stages")}


def files_of(module: str) -> set[Path]:
    """Return all that a script can import, and the templates and tables that those files name."""
    modules = reachable_files([module], ROOTS)
    return modules.union(*map(_named_beside, modules))


@cache
def _named_beside(file: Path) -> list[Path]:
    source = file.read_bytes()
    others = (p for p in file.parent.iterdir() if p.suffix not in ("", ".py", ".pyi"))
    return [other for other in others if other.name.encode() in source]


def checksums_of(script: str) -> Path:
    return FOLDER / f"{script}.json"


def require_current(script: str) -> None:
    """Stop a stage whose result DVC would file under other code than that which made it."""
    if not (path := checksums_of(script)).exists():
        return
    for file, checksum in json.loads(path.read_bytes())["files"].items():
        if not Path(file).exists() or sha256(file) != checksum:
            sys.exit(
                f"Error: {file} has changed since the stage check_code ran. Run "
                "`dvc repro --force check_code`, and then this command again."
            )
