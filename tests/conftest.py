"""Keeps the tests out of the user's cache."""

import tempfile

import pytest


def pytest_configure(config):
    if hasattr(config, "workerinput"):  # a worker of pytest-xdist inherits the folder with the environment
        return
    folder, patch = tempfile.TemporaryDirectory(prefix="asianlat-cache-"), pytest.MonkeyPatch()
    patch.setenv("ASIANLAT_CACHE", folder.name)
    config.add_cleanup(folder.cleanup)
    config.add_cleanup(patch.undo)
