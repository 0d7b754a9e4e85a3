"""The `evoframe` program: finds commands in the registry, and turns refusals into exit codes."""

import sys
import warnings
from typing import Any

import click

import evoframe as ef


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted({entry.name for entry in ef.installed().entries("command")})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        entry = ef.installed().find("command", cmd_name, "evoframe")
        try:
            command: click.Command = entry.load()
        except ef.EvoframeError as error:
            if cmd_name in sys.argv[1:2]:
                raise
            return click.Command(cmd_name, help=f"Broken: {error}")  # --help still lists the rest
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="evoframe")
def _program() -> None:
    """Black-box optimisation from study files."""


def main() -> None:
    """Exit with 2 on a refusal, with its message and no traceback."""
    show = warnings.showwarning

    def show_briefly(message: Warning | str, category: type[Warning], *rest: Any) -> None:
        if issubclass(category, ef.EvoframeWarning):
            click.echo(f"warning: {message}", err=True)
        else:
            show(message, category, *rest)

    warnings.showwarning = show_briefly  # type: ignore[assignment]
    try:
        _program(prog_name="evoframe")
    except ef.EvoframeError as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(2)
