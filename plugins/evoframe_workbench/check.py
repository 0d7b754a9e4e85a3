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
    if not any(findings.values()) and _suits_real_genes_only(name):
        click.echo(
            'note    It fails on bit genes. Declare accepts = ("real",), or use with_points.'
        )
    sys.exit(1 if any(findings.values()) else 0)


def _suits_real_genes_only(name: str) -> bool:
    """Whether an operator that claims every encoding breaks on Gray code."""
    operators = ef.installed().matches(name, "operator")
    if not operators or hasattr(part := operators[0].load(), "accepts"):
        return False
    recipe = {"encoding": "gray", "operators": [{"use": name, **getattr(part, "example", {})}]}
    try:
        ef.minimize(sum, [(0, 1)] * 3, algorithm=recipe, budget=200, seed=1)
    except Exception:
        return True
    return False
