"""What a release has stored opens in this one, and gives the same numbers."""

import dataclasses
import json
import pickle
import zipfile
from pathlib import Path

import pytest
import stored

import asianlat as al
from asianlat import book, testing, toolkit

ARCHIVES = sorted(Path(__file__).with_name("data").glob("stored-*.zip"))


def read(archive, name):
    with zipfile.ZipFile(archive) as files:
        return files.read(name)


CASES = [
    pytest.param(archive, name, numbers, id=f"{archive.stem}: {name}")
    for archive in ARCHIVES
    for name, numbers in json.loads(read(archive, "numbers.json")).items()
]


@pytest.fixture(scope="module")
def fresh():
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(stored.SAMPLE)
        return stored.objects()


@pytest.mark.parametrize(("archive", "name", "numbers"), CASES)
def test_a_stored_object_opens_and_gives_the_same_numbers(archive, name, numbers, fresh):
    thing = pickle.loads(read(archive, f"{name}.pickle"))
    assert type(thing) is type(fresh[name])
    for each in (thing, pickle.loads(pickle.dumps(thing))):
        assert stored.numbers(each) == pytest.approx(numbers, rel=1e-9, abs=1e-9)
        assert repr(each)
        assert str(each)
    if name.startswith(("option", "market", "curve", "calendar", "trade", "dates", "feature", "cost")):
        assert (thing, hash(thing)) == (fresh[name], hash(fresh[name]))
    if name.startswith(("option", "market", "trade", "underlying")):
        assert stored.numbers(dataclasses.replace(thing)) == pytest.approx(numbers, rel=1e-9)


def test_every_public_class_is_among_those_to_store(fresh):
    public = {getattr(module, name) for module in (al, book, testing, toolkit) for name in module.__all__}
    classes = {thing for thing in public if isinstance(thing, type)}
    abstract = {al.Lattice, al.Model, al.LevyModel, al.LocalVolModel}
    assert classes - set(map(type, fresh.values())) == abstract | {al.Block}  # which lasts only for a call


def test_each_of_them_can_be_stored_now(fresh):
    for name, thing in fresh.items():
        if not name.startswith("method ") or f"{name}.pickle" in zipfile.ZipFile(ARCHIVES[0]).namelist():
            assert type(pickle.loads(pickle.dumps(thing))) is type(thing), name
