"""Every code block of the README and the manual, run in order in a folder of its own.

A block with a title is saved under that name, and a TOML block without one is a recipe. `text`
blocks show output. The README's two install commands are run by `.ci/run`.
"""

import re
import shutil
import subprocess
import sys
import tomllib

import pytest

import evoframe as ef
from support import ENVIRONMENT, EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+)")?\n((?:.*\n)*?)```$', re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_code_blocks_run(page, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "docs/examples", ignore=shutil.ignore_patterns("*.db"))
    program = ""
    for language, title, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        assert language in ("python", "toml", "sh", "text")
        if title:
            (tmp_path / title).write_text(code)
        elif language == "toml":
            ef.resolve(tomllib.loads(code))
        elif language == "python":
            program += code
        elif language == "sh" and not code.startswith("python3 -m venv"):
            execute(["bash", "-euo", "pipefail", "-c", code], tmp_path)
    if program:
        execute([sys.executable, "-c", program], tmp_path)


def execute(arguments, folder):
    done = subprocess.run(arguments, cwd=folder, env=ENVIRONMENT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), target
