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
    used = {path.name: files_of(f"stages.{path.stem}") for path in deps if path.parent == FOLDER}
    checksums = {
        file: sha256(file)
        for file in set().union(*used.values())
        if shared.intersection([file, *file.parents])
    }
    with atomic_path(FOLDER) as folder:
        for name, files in used.items():
            own = {file.as_posix(): checksums[file] for file in sorted(files & checksums.keys())}
            write_json(folder / name, {"version": VERSION, "files": own})


if __name__ == "__main__":
    run(main)
