"""Connects to the Dask cluster that `--scheduler` names."""

import contextlib
import logging
from collections.abc import Iterator
from typing import Any

import click

from asianlat._utils import dask
from asianlat._utils.extras import require
from asianlat.errors import AsianlatError, InputError

CONNECT_SECONDS = 10


@contextlib.contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("--scheduler needs an address, such as tcp://host:8786.")
    distributed = require("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # what Dask raises depends on the fault in the address
        raise InputError(f"--scheduler {address} cannot be reached: {error}") from None
    logging.disable(logging.ERROR)  # Dask logs a traceback for each attempt to reach a lost scheduler
    try:
        with client:
            if not client.nthreads():
                wait = dask.NO_WORKER_SECONDS
                click.echo(f"Waiting up to {wait:g} seconds for a worker to join {address}.", err=True)
            yield client
    except AsianlatError:
        raise
    except Exception as error:
        raise AsianlatError(
            f"The cluster at {address} failed: {error!r}. It must stay up, with asianlat on each worker."
        ) from None
    finally:
        logging.disable(logging.NOTSET)
