"""Finds the system programs that some tests need."""

import os
import shutil

import pytest


def require_program(*names):
    """The path of the first of these on PATH. Without one the test skips, but never in CI."""
    for name in names:
        if path := shutil.which(name):
            return path
    give_up = pytest.fail if os.environ.get("CI") else pytest.skip
    return give_up(f"needs {' or '.join(names)} on PATH")
