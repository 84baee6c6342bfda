"""Dask, against a real cluster of processes on the loopback address."""

import os
import socket

import pytest
from books import Desk
from cases import MARKET
from distributed import Client, LocalCluster

import asianlat as al
from asianlat.cli import _cluster


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    loopback = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0", "dashboard": False},
    }
    folder = str(tmp_path_factory.mktemp("dask"))
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, local_directory=folder, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def desk(tmp_path):
    desk = Desk(tmp_path)
    for n in range(300):
        desk.append("trades", f"T{n},WTI,call,buy,1000,{60 + n / 16},2026-03-01,2026-05-31")
    return desk


OPTIONS = [al.AsianOption(80 + n / 8, 1.0, fixings=12) for n in range(300)]


def test_price_many_gives_identical_values(client):
    assert al.price_many(OPTIONS, MARKET, executor=client) == al.price_many(OPTIONS, MARKET)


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
def test_the_work_finishes_when_a_worker_dies(client, desk, work):
    evidence = desk.folder / "died"

    def sabotage(dask_worker):
        """Ends this worker's process as it takes up its third batch."""
        execute, keys = dask_worker.execute, []

        async def execute_or_die(key, **arguments):
            keys.append(key)
            if len(keys) == 3:
                evidence.touch()
                os._exit(1)
            return await execute(key, **arguments)

        dask_worker.execute = execute_or_die

    def values(executor):
        if work == "book":
            return desk.value(executor=executor, workers=None).rows
        return al.price_many(OPTIONS, MARKET, executor=executor)

    client.wait_for_workers(2)
    client.run(sabotage, workers=[min(client.nthreads())])
    assert values(client) == values(None)
    assert evidence.exists()
    client.wait_for_workers(2)


def test_a_scheduler_that_does_not_answer_is_bad_input(desk, monkeypatch):
    monkeypatch.setattr(_cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        done = desk.run("--scheduler", f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert done.exit_code == 2
    assert "cannot be reached" in done.stderr
