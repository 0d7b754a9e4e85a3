"""The encodings on which to try an operator."""

from typing import Any

import evoframe as ef
from evoframe.testing.faults import Fault

_STOCK_ENCODINGS = {"real": "real", "bits": "gray", "integer": "integer"}  # by kind of genes


def encodings_for(operator: Any) -> list[Any]:
    """An installed encoding for each kind of genes that the operator accepts."""
    accepts: Any = ef.declared(operator).accepts or "real"
    kinds = [accepts] if isinstance(accepts, str) else accepts
    return [_STOCK_ENCODINGS.get(kind) or _installed_encoding(kind) for kind in kinds]


def _installed_encoding(kind: str) -> ef.Encoding:
    known = list(_STOCK_ENCODINGS)
    obstacles = ""
    for entry in ef.installed().entries("encoding"):
        name = f"{entry.plugin}:{entry.name}"
        try:
            table = {"use": name, **ef.declared(entry.load()).example}
            encoding: ef.Encoding = ef.build(ef.Encoding, table)
        except (ef.EvoframeError, ef.InputError) as error:
            obstacles += f'. The encoding "{name}" cannot be built from its `example`: {error}'
            continue
        its_kind = ef.declared(encoding).kind
        if its_kind == kind:
            return encoding
        if its_kind and its_kind not in known:
            known.append(its_kind)
    raise Fault(
        "has an encoding",
        f'it accepts genes of kind "{kind}", but the installed encodings make only '
        f"{', '.join(known)}{obstacles}",
    )
