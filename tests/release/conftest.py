import shutil

import pytest

from tests.release.stored import FOLDER


@pytest.fixture
def release(version, tmp_path, monkeypatch):
    """A copy of what the release `version` wrote, as the working folder."""
    folder = shutil.copytree(FOLDER / version, tmp_path / "release")
    monkeypatch.chdir(folder)
    return folder
