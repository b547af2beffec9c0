"""Registering a function as a subcommand."""

import argparse
from collections.abc import Callable
from typing import TypeAlias

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"


def add_command(
    commands: Commands, function: Callable[[argparse.Namespace], None]
) -> argparse.ArgumentParser:
    """Add ``_some_name`` as the command ``some-name``, with its docstring as its help."""
    name = function.__name__.strip("_").replace("_", "-")
    parser = commands.add_parser(name, help=function.__doc__, description=function.__doc__)
    parser.set_defaults(command=function)
    return parser
