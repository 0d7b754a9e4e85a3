"""`evoframe check`."""

import sys
from collections.abc import Mapping

import click

import evoframe as ef
from evoframe import testing
from evoframe_study import load_study


@click.command()
@click.argument("name")
def check(name: str) -> None:
    """Try a part or recipe, or a study's objective, for the mistakes that spoil experiments."""
    findings = _check_file(name) if name.endswith(".toml") else _check_installed(name)
    for title, failure in findings.items():
        click.echo(f"FAILED  {title}: {failure}" if failure else f"ok      {title}")
    if any(findings.values()):
        sys.exit(1)
    if _suits_real_genes_only(name):
        click.echo(
            'note    It fails on bit genes. Declare accepts = ("real",), or use with_points.'
        )
    sys.exit(0)


def _check_file(path: str) -> Mapping[str, str | None]:
    """Check a study's objective, or a recipe."""
    document, _ = ef.read_toml(path)
    if "objective" in document:
        study = load_study(path)
        return testing.check(study.objective, "objective", study.space)
    return testing.check(ef.resolve(path), "recipe")


def _check_installed(name: str) -> Mapping[str, str | None]:
    entries = ef.installed().matches(name)
    try:
        return testing.check(name)
    except ef.InputError as error:
        if entries and entries[0].kind == "objective":
            raise ef.InputError(f"{error}. Check a study file that uses this objective") from None
        raise


def _suits_real_genes_only(name: str) -> bool:
    """Whether an operator that claims every encoding breaks on Gray code."""
    operators = ef.installed().matches(name, "operator")
    if not operators:
        return False
    declared = ef.declared(operators[0].load())
    if declared.has("accepts"):
        return False
    recipe = {"encoding": "gray", "operators": [{"use": name, **declared.example}]}
    try:
        ef.minimize(sum, [(0, 1)] * 3, algorithm=recipe, budget=200, seed=1)
    except Exception:
        return True
    return False
