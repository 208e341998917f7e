import shutil
from pathlib import Path

import pytest


@pytest.fixture
def release(tmp_path, monkeypatch):
    """A copy of what release 0.1.0 wrote, as the working folder."""
    folder = shutil.copytree(Path(__file__).parent / "0.1.0", tmp_path / "release")
    monkeypatch.chdir(folder)
    return folder
