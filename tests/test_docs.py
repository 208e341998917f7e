"""The manual's examples run, page by page, beside the page's own files, and print what the manual says they do."""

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
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)
NUMBER = re.compile(r"(\d[\d,]*(?:\.\d+)?)")
END_OF_BLOCK = "\f"


def script(blocks):
    """Every Python block and every `bufopt` line, in order, as one program."""
    yield "from studies.cli.app import run as _command"
    for language, code in blocks:
        if language == "python":
            yield code
        for line in code.replace("\\\n", " ").splitlines() if language == "sh" else ():
            if line.startswith("bufopt "):
                status = int(found[1]) if (found := re.search(r"# exit status (\d+)", line)) else 0
                yield f"assert _command({shlex.split(line, comments=True)[1:]}) == {status}"
        yield f"print({END_OF_BLOCK!r})"


def is_close(quoted, printed):
    """Another processor may round otherwise, so a figure may be off by 1%, or by one in its last decimal."""
    decimals = len(quoted.partition(".")[2])
    quoted, printed = (float(text.replace(",", "")) for text in (quoted, printed))
    return abs(quoted - printed) <= max(0.01 * quoted, 1.01 * 10.0**-decimals if decimals else 0)


def is_printed(line, output):
    """Whether the output has these words and these figures. Spacing does not count."""
    parts = NUMBER.split(" ".join(line.split()))
    pattern = NUMBER.pattern.join(map(re.escape, parts[::2]))
    found = re.finditer(f"(?=(?<![\\d.]){pattern})", " ".join(output.split()))
    return any(all(map(is_close, parts[1::2], match.groups())) for match in found)


@pytest.mark.slow
@each_page
def test_examples_run_and_print_the_output_that_follows_them(page, tmp_path):
    blocks = BLOCK.findall(page.read_text(encoding="utf-8"))
    if not any(language in ("python", "sh") for language, _ in blocks):
        assert "output" not in dict(blocks)
        return
    shutil.copytree(ROOT / "docs" / "data", tmp_path, dirs_exist_ok=True)
    command = [sys.executable, "-c", "\n".join(script(blocks))]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"}
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    done = subprocess.run(command, cwd=tmp_path, env=environment, timeout=1800, **streams)
    assert done.returncode == 0, done.stdout[-3000:]
    for (language, text), output in zip(blocks[1:], done.stdout.split(END_OF_BLOCK)):
        if language == "output":
            missing = [line for line in text.splitlines() if line != "..." and not is_printed(line, output)]
            assert missing == [], output


def test_a_wrong_figure_or_word_is_noticed():
    output = "Throughput  49.70 -> 52.39 parts/h with\n  1,040 places"
    assert is_printed("Throughput 49.70 -> 52.41 parts/h with 1,040 places", output)
    assert not is_printed("Throughput 49.70 -> 54.39 parts/h", output)
    assert not is_printed("WIP 49.70", output)
    assert not is_printed("9.70 -> 52.39", output)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text(encoding="utf-8")), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text(encoding="utf-8"))):
        target = page.parent / path if path else page
        assert target.exists() and (not anchor or anchor in anchors(target)), f"{path}#{anchor}"


def test_every_public_name_is_in_the_manual():
    (reference,) = (page.read_text(encoding="utf-8") for page in PAGES if page.name == "python.md")
    assert [name for name in bufopt.__all__ if not re.search(rf"`{name}\b", reference)] == []
