"""Every Python block and every `bufopt` line of the manual runs, page by page, beside the page's own files."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import bufopt

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def script(page):
    """The page's examples, in order, as one program."""
    yield "from studies.cli.app import run as _command"
    for language, code in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S):
        if language == "python":
            yield code
        for line in code.replace("\\\n", " ").splitlines() if language == "sh" else ():
            if line.startswith("bufopt "):
                yield f"assert _command({shlex.split(line, comments=True)[1:]}) == 0"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path):
    if page.with_suffix("").is_dir():
        shutil.copytree(page.with_suffix(""), tmp_path, dirs_exist_ok=True)
    command, environment = [sys.executable, "-c", "\n".join(script(page))], os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=1800)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_public_name_is_in_the_manual():
    reference = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    assert [name for name in bufopt.__all__ if not re.search(rf"`{name}\b", reference)] == []
