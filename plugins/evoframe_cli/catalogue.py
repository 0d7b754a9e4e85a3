"""`evoframe list` and `evoframe describe`, built from the registry and the parts' docstrings."""

import inspect
from collections.abc import Mapping

import attrs
import click

import evoframe as ef
from evoframe_study import recipe_toml, toml_value

KINDS = (
    "recipe",
    "encoding",
    "sampler",
    "operator",
    "local search",
    "accelerator",
    "objective",
    "executor",
)


@click.command("list")
def list_parts() -> None:
    """List the recipes and parts, each with its plugin."""
    for kind in KINDS:
        entries = sorted(ef.installed().entries(kind), key=lambda entry: entry.name)
        click.secho(plural(kind), bold=True)
        for entry in entries:
            try:
                summary = purpose(entry).partition("\n")[0]
            except ef.EvoframeError as error:
                summary = f"broken: {error}"
            click.echo(f"  {entry.name:24} {entry.plugin:9} {summary}")


@click.command()
@click.argument("name")
def describe(name: str) -> None:
    """Show the purpose, settings, defaults and source of a recipe or part."""
    registry = ef.installed()
    entries = [entry for entry in registry.matches(name) if entry.kind in KINDS]
    if not entries:
        names = [entry.name for entry in registry.entries() if entry.kind in KINDS]
        raise ef.InputError(ef.unknown("recipe or part", name, names))
    for entry in entries:
        click.secho(f"{entry.name}: {entry.kind} from the plugin {entry.plugin}", bold=True)
        click.echo(f"\n{purpose(entry)}\n")
        if lines := definition(entry):
            click.echo("".join(f"    {line}\n" for line in lines))


def plural(kind: str) -> str:
    return kind + ("es" if kind.endswith("h") else "s")


def purpose(entry: ef.Entry) -> str:
    """The docstring of a part, or the description and source of a recipe."""
    thing = entry.load()
    if entry.kind == "recipe":
        table = thing if isinstance(thing, Mapping) else ef.read_toml(thing)[0]
        source = f"\n\nSource: {table['source']}." if "source" in table else ""
        return f"{table.get('description', '')}{source}"
    description = getattr(thing, "description", None)
    if isinstance(description, str):
        return description
    text, source, citation = (inspect.getdoc(thing) or "").partition("\n\nSource:")
    # Settings that a part inherits are described where they are declared.
    for parent in getattr(thing, "__mro__", ())[1:]:
        if attrs.has(parent) and parent.__doc__:
            text += "\n" + inspect.cleandoc(parent.__doc__).partition("\n\n")[2]
    return text + source + citation


def definition(entry: ef.Entry) -> list[str]:
    """Lines of TOML: a recipe in full, or a part's settings with their defaults."""
    if entry.kind == "recipe":
        return recipe_toml(ef.resolve(f"{entry.plugin}:{entry.name}").table).splitlines()
    thing = entry.load()
    lines = []
    for name, setting in (
        inspect.signature(thing).parameters.items() if isinstance(thing, type) else ()
    ):
        default = setting.default
        if default is setting.empty or default is None or default is attrs.NOTHING:
            lines.append(f"# {name}: {'required' if default is setting.empty else 'optional'}")
        else:
            lines.append(f"{name} = {toml_value(default)}")
    return lines
