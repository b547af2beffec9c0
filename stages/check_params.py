"""Validate params.yaml. The output never changes, so it orders the stages and reruns none."""

from importlib import import_module

from neurospd.core.files import write_text
from neurospd.pipeline.parameters import load_parameters
from stages.common import run


def main() -> None:
    parameters = load_parameters("params.yaml")
    parameters.runtime.with_environment()
    if parameters.source == "public":
        # Only shown: each study's own first stage refuses to start, so the others can run alone.
        # It changes no output, so it is imported by name and is no dependency of this stage.
        preflight = import_module("neurospd.pipeline.preflight")
        print(preflight.describe_needs(preflight.needs_by_study(parameters)))
    write_text("data/params.checked", "params.yaml is valid.\n")


if __name__ == "__main__":
    run(main)
