"""Write docs/reference.md from the registry: python tests/docs/reference.py"""

import re
from pathlib import Path

import evoframe as ef
from evoframe_cli.catalogue import KINDS, definition, plural, purpose

PAGE = Path(__file__).parents[2] / "docs" / "reference.md"


def reference():
    lines = [
        "# Reference of parts",
        "",
        "Generated from the registry by `python tests/docs/reference.py`.",
        "",
    ]
    for kind in KINDS:
        lines += [f"## {plural(kind).capitalize()}", ""]
        entries = [
            entry for entry in ef.installed().entries(kind) if entry.distribution == "evoframe"
        ]
        for entry in sorted(entries, key=lambda entry: entry.name):
            text = re.sub(
                r"(?m)^( *)(?!Source)(\w+): ", r"\1- `\2`: ", purpose(entry).replace("*", r"\*")
            )
            lines += [f"### {entry.name}", "", f"Plugin `{entry.plugin}`. {text}", ""]
            if settings := definition(entry):
                lines += ["```toml" if kind == "recipe" else "```text", *settings, "```", ""]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
