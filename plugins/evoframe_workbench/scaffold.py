"""`evoframe new-plugin`."""

import keyword
import re
from importlib.util import find_spec
from pathlib import Path
from string import Template

import click

import evoframe as ef

_TEMPLATES = Path(__file__).parent / "templates"
_USES = {  # by kind: the lines of a recipe that put the part into GHAGA
    "operator": 'operators = ["roulette", "two-point-crossover", "two-point-mutation", "$name"]',
    "local-search": 'local_search = { use = "$name", evaluations = 600 }',
    "accelerator": 'accelerator = "$name"',
    "encoding": 'encoding = "$name"\noperators = ["roulette", "uniform-crossover", "redraw-mutation"]',
    "objective": "",
}


@click.command("new-plugin")
@click.argument("name")
@click.option(
    "--kind", default="operator", metavar="|".join(_USES), help="The default is operator."
)
def new_plugin(name: str, kind: str) -> None:
    """Make an installable project, with a working part called NAME and its test."""
    kind = kind.lower().replace("_", "-").replace("localsearch", "local-search")
    if kind not in _USES:
        raise ef.InputError(ef.unknown("kind", kind, _USES))
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]{0,40}([-_][A-Za-z0-9]{1,40}){0,5}", name):
        raise ef.InputError(
            f'"{name:.60}" will not do: use letters, digits and hyphens, as in my-mutation'
        )
    words = re.split("[-_]", name.lower())
    module = "_".join(["evoframe", *words])
    registry = ef.installed()
    if find_spec(module) or registry.matches(name, kind.replace("-", " ")):
        raise ef.InputError(f'"{name}" is the name of an installed plugin or part: choose another')
    fields = {"name": name, "module": module, "kind": kind, "method": kind.replace("-", "_")}
    title = "".join(map(str.title, words))
    fields["Class"] = title + "Part" * keyword.iskeyword(title)

    def read(template: str) -> str:
        return (_TEMPLATES / f"{template}.txt").read_text(encoding="utf-8")

    files = {
        "pyproject.toml": read("pyproject"),
        f"{module}.py": read("module").replace("$part", read(kind)),
        f"test_{module}.py": read("test"),
        "study.toml": read("study").replace(
            "$objective", name if kind == "objective" else "hartman3"
        )
        + _USES[kind]
        + "\n",
    }
    if kind != "objective":
        files["hybrid.toml"] = f'extends = "ghaga"\n{_USES[kind]}\n'
    try:
        Path(name).mkdir()
        for file, text in files.items():
            Path(name, file).write_text(Template(text).substitute(fields), encoding="utf-8")
    except OSError as error:
        raise ef.InputError(f"cannot make the folder {name}: {error.strerror}") from None
    steps = [
        f"pip install -e ./{name}",
        f"evoframe check {name}",
        f"evoframe run {name}/study.toml",
    ]
    steps += [f"evoframe compare ghaga {name}/hybrid.toml -p hartman3 -p branin"] * (
        kind != "objective"
    )
    click.echo(f"Made {name}/, with the {kind} in {module}.py. Next:\n")
    click.echo("\n".join(f"    {step}" for step in steps))
