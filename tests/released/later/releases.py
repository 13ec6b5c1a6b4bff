"""The releases from 0.2.0 on. Each has a module of command lines, and a folder of files."""

import pytest

from tests.released.commands import FILES
from tests.released.documents import read
from tests.released.later import v0_2, v0_3

RELEASES = {v0_2: (), v0_3: pytest.mark.slow}  # each with the marks of its tests


def files_of(release):
    return FILES / release.VERSION


def kept(release, name):
    return read(f"{release.VERSION}/{name}")


def for_each(argument, cases_of):
    """Runs a test on each case of each release."""
    cases = [
        pytest.param(release, case, marks=marks, id=f"{release.VERSION}-{case}")
        for release, marks in RELEASES.items()
        for case in cases_of(release)
    ]
    return pytest.mark.parametrize(("release", argument), cases)


for_each_release = pytest.mark.parametrize(
    "release", [pytest.param(it, marks=marks, id=it.VERSION) for it, marks in RELEASES.items()]
)
