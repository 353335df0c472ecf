"""The command that opens the app."""

import os
import sys
from typing import Any

import click

from ..model.errors import InputError
from ..presets.catalogue import DEFAULT_PRESET, load
from .options import ascii_option, complete_case, jobs_option, override_options, take_overrides


@click.command("open")
@click.argument("name", metavar="[CASE]", default=DEFAULT_PRESET, shell_complete=complete_case)
@override_options
@ascii_option
@jobs_option
def open_app(name: str, ascii_only: bool, jobs: int | None, **overrides: Any) -> int:
    """Open the app; the word `open` may be left out."""
    loaded = load(name)
    case = take_overrides(overrides)(loaded)
    if not (sys.stdin.isatty() and sys.stdout.isatty()) or os.environ.get("TERM") == "dumb":
        remedy = (
            f"Connect with `ssh -t`, or use a command, such as `isocline simulate {name}` or "
            f"`isocline equilibria {name}`. `isocline --help` lists them all."
        )
        raise InputError("", "the app needs a terminal", remedy)
    from ..tui.launch import launch

    return launch(case, loaded, ascii_only, jobs)


@click.command()
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
def completion(shell: str) -> None:
    """Print the script that completes commands and presets.

    For bash, put this in ~/.bashrc: eval "$(isocline completion bash)"
    """
    from click.shell_completion import get_completion_class

    root = click.get_current_context().find_root().command
    kind = get_completion_class(shell)
    assert kind
    click.echo(kind(root, {}, "isocline", "_ISOCLINE_COMPLETE").source())


COMMANDS = (open_app, completion)
