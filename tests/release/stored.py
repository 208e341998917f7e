"""What the releases recorded, as parameters of tests."""

import json
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent
VERSIONS = sorted(path.name for path in FOLDER.glob("*.*.*") if (path / "names.json").exists())

each_release = pytest.mark.parametrize("version", VERSIONS)


def stored(version, name):
    return json.loads((FOLDER / version / name).read_text(encoding="utf-8"))


def each_entry(name):
    """Runs a test for each `name` and `old` value in that file of each `version` that has it."""
    versions = [version for version in VERSIONS if (FOLDER / version / name).exists()]
    rows = [(version, *entry) for version in versions for entry in stored(version, name).items()]
    return pytest.mark.parametrize(("version", "name", "old"), rows, ids=[f"{row[0]}-{row[1]}" for row in rows])


def each_file(names, path):
    """Runs a test for each `version` and each `name` for which it has the file `path`, with the name in it."""
    rows = [
        (version, name) for version in VERSIONS for name in names if (FOLDER / version / path.format(name)).exists()
    ]
    return pytest.mark.parametrize(("version", "name"), rows)
