"""`evoframe check`."""

import sys

import click

import evoframe as ef
from evoframe import testing
from evoframe_study import load_study


@click.command()
@click.argument("name")
def check(name: str) -> None:
    """Try a part or recipe, or a study's objective, for the mistakes that spoil experiments."""
    if not name.endswith(".toml"):
        entries = ef.installed().matches(name)
        try:
            findings = testing.check(name)
        except ef.InputError as error:
            if entries and entries[0].kind == "objective":
                raise ef.InputError(
                    f"{error}. Check a study file that uses this objective"
                ) from None
            raise
    elif "objective" in ef.read_toml(name)[0]:
        study = load_study(name)
        findings = testing.check(study.objective, "objective", study.space)
    else:
        findings = testing.check(ef.resolve(name), "recipe")
    for title, failure in findings.items():
        click.echo(f"FAILED  {title}: {failure}" if failure else f"ok      {title}")
    sys.exit(1 if any(findings.values()) else 0)
