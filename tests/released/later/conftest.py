"""Each test runs in a copy of a release's files, as its user would in their own folder."""

import shutil

import pytest

from tests.released.later import v0_2
from tests.released.later.releases import files_of


@pytest.fixture
def release():
    """For the tests that name none."""
    return v0_2


@pytest.fixture
def stored(release, tmp_path, monkeypatch):
    for name in ("own", "shipped", "sweeps"):
        shutil.copytree(files_of(release) / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)
    return tmp_path
