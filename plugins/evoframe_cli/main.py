"""The `evoframe` program: finds commands in the registry, and turns refusals into exit codes."""

import signal
import sys
import warnings
from typing import Any

import click

import evoframe as ef


class _Commands(click.Group):
    """The commands that the installed plugins register, each imported when it is needed."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted({entry.name for entry in ef.installed().entries("command")})

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:  # click would exit with 1, which means that the model failed
            click.echo("Stopped.", err=True)
            sys.exit(128 + signal.SIGINT)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command:
        entry = ef.installed().find("command", cmd_name, "evoframe")
        try:
            command: click.Command = entry.load()
        except ef.EvoframeError as error:
            is_being_run = sys.argv[1:2] == [cmd_name]
            if is_being_run:
                raise
            return click.Command(cmd_name, help=f"Broken: {error}")  # --help still lists the rest
        return command


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="evoframe")
def _program() -> None:
    """Black-box optimisation from study files."""


def main() -> None:
    """Exit with 2 on a refusal, with its message and no traceback."""
    _shorten_warnings()
    try:
        _program(prog_name="evoframe")
    except ef.EvoframeError as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(2)


def _shorten_warnings() -> None:
    """Show evoframe's own warnings once, without the file and line that they come from."""
    show_in_full = warnings.showwarning
    shown: set[str] = set()  # a study is checked when it is loaded, and again when it is run

    def show(message: Warning | str, category: type[Warning], *rest: Any) -> None:
        if not issubclass(category, ef.EvoframeWarning):
            show_in_full(message, category, *rest)
        elif str(message) not in shown:
            shown.add(str(message))
            click.echo(f"warning: {message}", err=True)

    warnings.showwarning = show  # type: ignore[assignment]
