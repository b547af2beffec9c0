"""Errors that a user can mend. Stages and commands print them without a traceback."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_EXTRAS = {"moabb": "public", "fmriprep_docker": "public", "distributed": "cluster"}


class NeurospdError(Exception):
    """A failure whose message names its cause and the remedy."""


class InputError(NeurospdError, ValueError):
    """A file, an array or a parameter cannot be used as given."""


class TrainingError(NeurospdError, RuntimeError):
    """Training diverged, or a fold could not finish."""


def suggest(name: str, known: Iterable[str]) -> str:
    """Return a sentence that names the nearest of ``known``, or lists them if none is near."""
    options = sorted(map(str, known))
    nearest = get_close_matches(name, options, n=1)
    return f"Did you mean {nearest[0]!r}?" if nearest else f"Choose from: {', '.join(options)}."


def explain_missing_extra(error: ModuleNotFoundError) -> str:
    """Name the extra that installs a missing optional module; raise the error for any other."""
    module = (error.name or "").partition(".")[0]
    if module not in _EXTRAS:
        raise error
    return f"This needs {module}. Install neurospd with its extra [{_EXTRAS[module]}]."


@contextmanager
def plain_errors() -> Iterator[None]:
    """End a command or a stage with a message, and no traceback, on what a user can mend."""
    for stream in (sys.stdout, sys.stderr):
        # A console that cannot encode a name shows its escapes.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        yield
    except (NeurospdError, OSError) as error:
        sys.exit(f"Error: {error}")
    except ModuleNotFoundError as error:
        sys.exit(f"Error: {explain_missing_extra(error)}")
    except (MemoryError, RuntimeError) as error:
        # torch reports a failed allocation as a RuntimeError.
        failed = any(words in str(error) for words in ("allocate memory", "out of memory"))
        if not (isinstance(error, MemoryError) or failed):
            raise
        where = "".join(f" {note}" for note in getattr(error, "__notes__", ()))
        sys.exit(
            f"Error: Out of memory.{where} Lower runtime.workers or a batch size, use fewer or "
            "shorter recordings, or run on a machine with more memory."
        )
    except KeyboardInterrupt:
        print("Interrupted. Finished folds are kept.", file=sys.stderr)
        sys.exit(130)
