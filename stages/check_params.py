"""Validate params.yaml before any work, and pass on the keys that an older file may lack."""

from importlib import import_module
from pathlib import Path

from neurospd.core.files import atomic_path, write_json, write_text
from neurospd.core.params import added_params
from neurospd.pipeline.parameters import load_parameters
from stages.common import params, run


def main() -> None:
    parameters = load_parameters("params.yaml")
    parameters.runtime.with_environment()
    if filled := params().filled:
        print(
            f"params.yaml lacks {len(filled)} newer keys, which take the values that keep its "
            "meaning. `neurospd upgrade` writes them into the file."
        )
    if parameters.source == "public":
        # Only shown: each study's own first stage refuses to start, so the others can run alone.
        # It changes no output, so it is imported by name and is no dependency of this stage.
        preflight = import_module("neurospd.pipeline.preflight")
        print(preflight.describe_needs(preflight.needs_by_study(parameters)))
    # DVC refuses a stage that lists a key which the file lacks, so stages depend on these copies.
    with atomic_path(Path("data/params")) as folder:
        for key in added_params():
            write_json(folder / f"{key}.json", params().get(key))
    # This output never changes, so it orders the stages and reruns none.
    write_text("data/params.checked", "params.yaml is valid.\n")


if __name__ == "__main__":
    run(main)
