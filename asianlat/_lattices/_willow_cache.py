"""Keeps the willow tree's steps, in memory and on disk, so that each is solved once."""

import contextlib
import os
import sys
import threading
from pathlib import Path

import numpy as np

from asianlat._lattices._willow_steps import Sampling, Steps, are_valid, joined, sample, solve_step
from asianlat._utils.progress import progress

VERSION = 1  # of the files: raise it when their layout, the nodes or the programme change


def cache_folder() -> Path:
    """ASIANLAT_CACHE, or else a folder in the place where this platform keeps a user's caches."""
    if chosen := os.environ.get("ASIANLAT_CACHE"):
        return Path(chosen).expanduser()
    variable, usual = {
        "win32": ("LOCALAPPDATA", "~/AppData/Local"),
        "darwin": ("XDG_CACHE_HOME", "~/Library/Caches"),
    }.get(sys.platform, ("XDG_CACHE_HOME", "~/.cache"))
    return Path(os.environ.get(variable) or usual).expanduser() / "asianlat"


class Store:
    """The steps of one tree that have been solved so far."""

    def __init__(self, nodes: int, sampling: Sampling) -> None:
        self._law = sample(nodes, sampling)
        self._name = f"willow-v{VERSION}-{sampling}-{nodes}.npz"
        self._steps = Steps(np.empty((0, nodes, 0), np.intp), np.empty((0, nodes, 0)))
        self._lock = threading.Lock()

    def at_least(self, count: int) -> Steps:
        """A table of `count` steps or more. It is never changed, so threads can share it."""
        if len(self._steps.targets) < count:
            with self._lock:
                self._extend(count)
        return self._steps

    def _extend(self, count: int) -> None:
        if len(self._steps.targets) < count:  # another thread may have just done so
            self._steps = max(self._steps, self._read() or self._steps, key=lambda steps: len(steps.targets))
        if not (missing := range(count, len(self._steps.targets), -1)):
            return
        solved = []
        with progress(len(missing), "Building the willow tree") as advance:
            for step in missing:  # the last is the likeliest to have no solution
                solved.append(solve_step(self._law, step))
                advance(1)
        self._steps = joined([self._steps, *reversed(solved)])
        with contextlib.suppress(OSError, RuntimeError):  # the second: the user has no home
            self._write()

    def _read(self) -> Steps | None:
        try:
            with (cache_folder() / self._name).open("rb") as file, np.load(file, allow_pickle=False) as saved:
                steps = Steps(*(np.ascontiguousarray(saved[field]) for field in Steps._fields))
        except Exception:  # a damaged archive can raise nearly anything
            return None
        return steps if are_valid(self._law, steps) else None

    def _write(self) -> None:
        """Replaces the file in one move, so that no other process sees half of it."""
        import tempfile

        folder = cache_folder()
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            draft = Path(scratch, self._name)
            np.savez(draft, targets=self._steps.targets, probabilities=self._steps.probabilities)
            draft.replace(folder / self._name)


_STORES: dict[tuple[int, Sampling], Store] = {}
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_STORES.clear)  # a lock may be held by a thread that the child lacks


def store(nodes: int, sampling: Sampling) -> Store:
    """This process's one store for the tree."""
    return _STORES.get((nodes, sampling)) or _STORES.setdefault((nodes, sampling), Store(nodes, sampling))
