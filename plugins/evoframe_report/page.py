"""`evoframe report`: one self-contained HTML page."""

import base64
import io
import json
import re
import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import click
import jinja2
import matplotlib
from matplotlib.figure import Figure

import evoframe as ef
from evoframe_fit import Fit
from evoframe_report import plots
from evoframe_study import journal_path, load_study, on_bound, recipe_toml, replacing


@click.command()
@click.argument("study_file", metavar="STUDY", type=Path)
@click.option("-o", "--output", type=Path, help="The file to write; by default STUDY.html.")
def report(study_file: Path, output: Path | None) -> None:
    """Write an HTML page about a finished or running study, or a journal."""
    journal = ef.Journal(journal_path(study_file), create=False)
    optimizer, output = ef.Optimizer.attach(journal), output or study_file.with_suffix(".html")
    result, settings, fits = optimizer.result, journal.settings, _fits(study_file)
    figures = {"Convergence": [plots.plot_convergence(result)], "Parts": [plots.plot_parts(result)]}
    figures["Observed and fitted"] = [plots.plot_fit(fit) for fit in fits[: plots.MOST_PANELS]]
    figures["Search boxes"] = [plots.plot_boxes(result)] if result.history.cycles else []
    figures["Value against each variable"] = [plots.plot_variables(result)]
    failures = Counter(
        re.sub(r" \(see .*\)$", "", why)[:300] for why in result.history.failure if why
    )
    templates = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    templates.filters["shown"] = lambda value: f"{value:.7g}" if isinstance(value, float) else value
    page = templates.from_string(Path(__file__).with_name("page.html").read_text("utf-8")).render(
        title=study_file.name,
        result=result,
        pending=len(optimizer.pending),
        variables=_variables(result),
        scores={fit.label: fit.scores("rmse", "mae", "nse", "kge") for fit in fits},
        pictures={
            title: list(map(_picture, each))
            for title, each in figures.items()
            if each and result.nfev
        },
        hidden=max(0, optimizer.space.dimension - plots.MOST_PANELS),
        failures=failures,
        recipe=recipe_toml(settings["recipe"]),
        terms={key: json.dumps(settings[key]) for key in _TERMS if settings[key] is not None},
        settings=settings,
    )
    with replacing(output) as file:
        file.write(page)
    click.echo(output)


_TERMS = ("direction", "seed", "budget", "horizon", "batch", "target", "x0", "noisy")


def _fits(study_file: Path) -> list[Fit]:
    """The rest of the page needs only the journal, so a study that no longer loads costs just this."""
    objective = {} if study_file.suffix == ".db" else ef.read_toml(study_file)[0].get("objective")
    if not isinstance(objective, dict) or objective.get("use") in (None, "python"):
        return []
    try:
        study = load_study(study_file)
        params = study.recorded().params if hasattr(study.objective, "fits") else None
        return list(study.objective.fits(params)) if params else []
    except ef.EvoframeError as error:
        warnings.warn(f"the fit is left out: {error}", ef.EvoframeWarning, stacklevel=2)
        return []


def _variables(result: ef.Result) -> list[dict[str, Any]]:
    rows = []
    for name, value in (result.params or {}).items():
        variable = result.history.space.variables[name]
        if isinstance(variable, ef.Choice):
            span = ", ".join(map(str, variable.choices))[:200]
        else:
            span = f"{variable.low:g} to {variable.high:g}" + ", log scale" * variable.log
            span = "fixed" if variable.low == variable.high else span
        rows.append(
            {"name": name, "value": value, "span": span, "bound": on_bound(variable, value)}
        )
    return rows


def _picture(figure: Figure) -> str:
    """An SVG image whose text the browser sets, in whatever script it is."""
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(buffer, format="svg", dpi=110, metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
