"""Write, for each stage, the checksums of the shared source files that it uses."""

from pathlib import Path

from ruamel.yaml import YAML

from neurospd.core.files import atomic_path, sha256, write_json
from stages.common import run
from stages.shared_code import FOLDER, VERSION, files_of


def main() -> None:
    stages = YAML(typ="safe", pure=True).load(Path("dvc.yaml"))["stages"]
    shared = set(map(Path, stages["check_code"]["deps"]))
    deps = {
        Path(dep) for stage in stages.values() for dep in stage.get("do", stage).get("deps", ())
    }
    with atomic_path(FOLDER) as folder:
        for wanted in (path for path in deps if path.parent == FOLDER):
            used = sorted(files_of(f"stages.{wanted.stem}"))
            files = {f.as_posix(): sha256(f) for f in used if shared.intersection([f, *f.parents])}
            write_json(folder / wanted.name, {"version": VERSION, "files": files})


if __name__ == "__main__":
    run(main)
