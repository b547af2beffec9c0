"""Start a stage as dvc.yaml does: ``python -m stages rvae.train main``."""

import runpy
import sys

from stages import warm


def main(arguments: list[str]) -> None:
    if not arguments:
        sys.exit("Error: Name a script of stages/, as in: python -m stages congruence.tables")
    if arguments[0] == warm.SERVE:
        arguments = warm.serve(*arguments[1:])
    else:
        warm.hand_over(arguments)

    # Only now, so that the waiting process holds none of the project's code, which may be edited.
    from stages.shared_code import require_current

    require_current(arguments[0])
    sys.argv = arguments
    runpy.run_module(f"stages.{arguments[0]}", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    main(sys.argv[1:])
