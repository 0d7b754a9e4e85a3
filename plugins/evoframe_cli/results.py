"""A result as text and as JSON."""

import json
from collections import Counter
from collections.abc import Mapping
from typing import Any

import click

import evoframe as ef
from evoframe_study import on_bound

_MOST_SHOWN = 30


def summary(result: ef.Result) -> dict[str, Any]:
    keys = {key: getattr(result, key) for key in ("params", "nfev", "success", "message")}
    return {"fun": None if result.x is None else result.fun, **keys}


def show(result: ef.Result, as_json: bool, extra: Mapping[str, Any] | None = None) -> None:
    """Print a result to standard output, with further entries such as scores."""
    extra = extra or {}
    if as_json:
        click.echo(json.dumps({**summary(result), **extra}, default=str))
        return
    lines = [("best value", "none" if result.x is None else f"{result.fun:.6g}")]
    params = list((result.params or {}).items())
    for name, value in params[:_MOST_SHOWN]:
        bound = on_bound(result.history.space.variables[name], value)
        note = f"  (on its {bound} bound)" if bound else ""
        lines.append((f"  {name}", _text(value) + note))
    if len(params) > _MOST_SHOWN:
        lines.append(("  ...", f"{len(params) - _MOST_SHOWN} more, which --json prints"))
    parts = Counter(result.history.part).most_common()
    lines.append(("evaluations", f"{result.nfev}" + f"  ({_text(dict(parts))})" * bool(parts)))
    if failures := [reason for reason in result.history.failure if reason is not None]:
        lines.append(("failed", f"{len(failures)}  (the last: {failures[-1]})"))
    for key, value in extra.items():
        rows = value.items() if isinstance(value, dict) else [(key, value)]
        lines += [(label, _text(each)) for label, each in rows]
    lines += [("seed", str(result.seed)), ("status", result.message)]
    width = max(len(label) for label, _ in lines)
    for label, text in lines:
        line = f"{label:{width}}  {text}"
        click.echo("".join(each if each.isprintable() else " " for each in line))


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(each)}" for key, each in value.items())
    return f"{value:.8g}" if isinstance(value, float) else str(value)
