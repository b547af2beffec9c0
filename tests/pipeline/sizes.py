"""Set a params.yaml to the sizes in tiny/."""

from pathlib import Path

from tools.dependencies import editor


def shrink(path, study="*", further=None):
    """Apply one study's file or all of them, and then any further values by dotted key."""
    params = editor().load(path)
    files = sorted(Path(__file__).parent.glob(f"tiny/{study}.yaml"))
    sources = {file.name: editor().load(file) for file in files} | {"The test": further or {}}
    for name, values in sources.items():
        for key, value in values.items():
            *parents, last = key.split(".")
            section = params.mlget(parents) if parents else params
            assert last in section, f"{name} sets {key}, which is no param"
            section[last] = value
    editor().dump(params, path)
