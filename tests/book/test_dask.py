"""Dask, against a real cluster of processes on the loopback address."""

import asyncio
import contextlib
import os
import re
import socket
import threading
import time

import dask
import pytest
from books import Desk
from cases import MARKET
from distributed import Client, LocalCluster

import asianlat as al
from asianlat._engine.parallel import Workers
from asianlat._utils import dask as our_dask
from asianlat.cli import _cluster


@contextlib.contextmanager
def local_cluster(folder, workers, **options):
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
    }
    with (
        LocalCluster(
            n_workers=workers, threads_per_worker=1, local_directory=str(folder), **loopback, **options
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask"), 2) as client:
        yield client


@pytest.fixture
def short_wait(monkeypatch):
    monkeypatch.setattr(our_dask, "NO_WORKER_SECONDS", 0.3)
    monkeypatch.setattr(our_dask, "POLL_SECONDS", 0.05)


def end_at_third_batch(client, evidence):
    """Makes one worker's process end as it takes up its third batch."""

    def sabotage(dask_worker):
        execute, keys = dask_worker.execute, []

        async def execute_or_die(key, **arguments):
            keys.append(key)
            if len(keys) == 3:
                evidence.touch()
                os._exit(1)
            return await execute(key, **arguments)

        dask_worker.execute = execute_or_die

    client.run(sabotage, workers=[min(client.nthreads())])


@pytest.fixture
def desk(tmp_path, monkeypatch):
    monkeypatch.setattr("asianlat.book.pieces.PIECE", 16)
    desk = Desk(tmp_path)
    for n in range(300):
        desk.append("trades", f"T{n},WTI,call,buy,1000,{60 + n / 16},2026-03-01,2026-05-31")
    return desk


OPTIONS = [al.AsianOption(80 + n / 8, 1.0, fixings=12) for n in range(300)]


def test_price_many_gives_identical_values(client):
    for executor in (client, client.get_executor()):
        assert al.price_many(OPTIONS, MARKET, executor=executor) == al.price_many(OPTIONS, MARKET)


def test_an_error_on_a_worker_names_its_option(client):
    with pytest.raises(al.InputError, match=r"options\[1\]"):
        al.price_many([OPTIONS[0], "call"], MARKET, executor=client)


def test_slow_work_is_not_taken_for_a_lack_of_workers(client, short_wait):
    with Workers(executor=client).map(time.sleep, [1.0]) as answers:
        assert list(answers) == [None]


def test_the_command_gives_an_identical_file(client, desk):
    desk.replace("trades", "Q3,WTI", "Q3,GAS")
    here, there = desk.folder / "here.csv", desk.folder / "there.csv"
    assert desk.run("-o", here).exit_code == 1
    before = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert desk.run("-o", there, "--scheduler", client.scheduler.address).exit_code == 1
    assert there.read_bytes() == here.read_bytes()
    after = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert 0 < sum(after.values()) - sum(before.values()) < 300


@pytest.mark.parametrize("work", ["book", "price_many"])
def test_the_work_finishes_when_a_worker_dies(desk, work):
    evidence = desk.folder / "died"

    def values(executor):
        if work == "book":
            return desk.value(executor=executor, workers=None).rows
        return al.price_many(OPTIONS, MARKET, executor=executor)

    with local_cluster(desk.folder, 2) as client:  # its own, as a busy machine may not restart the worker
        client.wait_for_workers(2, timeout=60)
        end_at_third_batch(client, evidence)
        # The scheduler may try this long to fetch a result from the dead worker; by default, 30 seconds.
        with dask.config.set({"distributed.comm.timeouts.connect": "5s"}):
            assert values(client) == values(None)
    assert evidence.exists()


def test_a_scheduler_that_does_not_answer_is_bad_input(desk, monkeypatch):
    monkeypatch.setattr(_cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        done = desk.run("--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert done.exit_code == 2
    assert "cannot be reached" in done.stderr


def assert_every_way_stops(client, desk, message):
    for executor in (client, client.get_executor()):
        with pytest.raises(al.AsianlatError, match=message):
            al.price_many(OPTIONS, MARKET, executor=executor)
    with pytest.raises(al.AsianlatError, match=message):
        desk.value(executor=client)
    output = desk.folder / "values.csv"
    output.write_text("yesterday")
    done = desk.run("-o", output, "--scheduler", client.scheduler.address)
    assert (done.exit_code, output.read_text()) == (2, "yesterday")
    assert re.search(message, done.stderr)


def test_the_work_stops_when_no_worker_joins(desk, short_wait):
    with local_cluster(desk.folder, 0) as client:
        assert_every_way_stops(client, desk, "no worker for 0.3 seconds")


def test_the_work_stops_when_the_last_worker_is_lost(desk, short_wait):
    with local_cluster(desk.folder, 1) as client:
        for nanny in client.cluster.workers.values():
            nanny.instantiate = lambda: asyncio.sleep(0)  # it starts no other
        end_at_third_batch(client, desk.folder / "died")
        with pytest.raises(al.AsianlatError, match="no worker for"):
            al.price_many(OPTIONS, MARKET, executor=client)
        assert (desk.folder / "died").exists()


def test_the_only_worker_may_die_and_be_restarted(desk):
    with local_cluster(desk.folder, 1) as client:
        end_at_third_batch(client, desk.folder / "died")
        assert al.price_many(OPTIONS, MARKET, executor=client) == al.price_many(OPTIONS, MARKET)
        assert (desk.folder / "died").exists()


def test_the_work_stops_when_the_scheduler_is_lost(desk, monkeypatch):
    monkeypatch.setattr(_cluster, "CONNECT_SECONDS", 1)
    with local_cluster(desk.folder, 0) as client:
        address = client.scheduler.address
        client.close()
        threading.Timer(1.5, client.cluster.close).start()
        done = desk.run("--scheduler", address)
    assert done.exit_code == 2
    assert "It must stay up" in done.stderr


def installing(package, condition=True):
    """A script for a starting worker: if the condition holds, this is all that it has of asianlat."""
    return f"""
import os, sys, types
if {condition}:
    for name in [name for name in sys.modules if name.startswith("asianlat.")]:
        del sys.modules[name]
    sys.modules["asianlat"] = {package}
"""


FIRST_RELEASE = "types.SimpleNamespace(__version__='0.1.0')"


@pytest.mark.parametrize(("package", "held"), [(FIRST_RELEASE, "asianlat 0.1.0"), (None, "no asianlat")])
def test_a_worker_with_another_version_is_refused(desk, package, held):
    with local_cluster(desk.folder, 1, preload=[installing(package)]) as client:
        assert_every_way_stops(client, desk, f"127.0.0.1:.* has {held}.* has asianlat {al.__version__}")


def test_a_worker_that_joins_in_mid_run_is_checked(desk):
    evidence = desk.folder / "died"
    script = installing(FIRST_RELEASE, f"os.path.exists({str(evidence)!r})")
    with local_cluster(desk.folder, 1, preload=[script]) as client:
        end_at_third_batch(client, evidence)
        with pytest.raises(al.AsianlatError, match=r"has asianlat 0\.1\.0"):
            al.price_many(OPTIONS, MARKET, executor=client)
