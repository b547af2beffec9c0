"""The commands that fit a decoder and apply it to a new subject."""

from neurospd.cli.commands import Commands


def register(commands: Commands) -> None:
    """Add the commands."""
