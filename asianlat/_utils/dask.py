"""Work on a Dask cluster. Dask alone waits for ever without workers, and does not check their version."""

import concurrent.futures
import time
from collections.abc import Callable
from typing import Any

from asianlat import __version__
from asianlat.errors import AsianlatError

NO_WORKER_SECONDS = 30.0  # long enough for a nanny to restart a worker
POLL_SECONDS = 0.5


def client_of(executor: Any) -> Any:
    """The Dask client that this executor is or belongs to, or else None."""
    client = getattr(executor, "_client", executor)  # `get_executor()` has no public way back to its client
    return client if hasattr(client, "get_executor") and hasattr(client, "nthreads") else None


def sender(executor: Any) -> tuple[Callable[[Any], Any], Callable[[Any], Any]]:
    """Two functions: from a piece of work to its future, and from that to its answer."""
    from distributed.protocol.pickle import dumps

    # The function is nested so that it is sent by value, and the work stays in bytes until the check has
    # passed: a worker then needs no asianlat to answer. Each task checks, as workers may join at any time.
    def run_if_same_version(wanted: str, work: bytes) -> tuple[str | None, Any]:
        import pickle

        from distributed import get_worker

        try:
            from asianlat import __version__ as held
        except ImportError as error:
            return f"{get_worker().address} has no asianlat that it can import ({error})", None
        if held != wanted:
            return f"{get_worker().address} has asianlat {held}", None
        return None, pickle.loads(work)()

    client = client_of(executor)
    if executor is client:
        executor = client.get_executor()

    def submit(work: Callable[[], Any]) -> Any:
        # `pure` would hash every piece to name it.
        return executor.submit(run_if_same_version, __version__, dumps(work), pure=False)

    def receive(future: Any) -> Any:
        _wait(client, future)
        refusal, answer = future.result()
        if refusal is not None:
            raise AsianlatError(
                f"The Dask worker {refusal}, and this program has asianlat {__version__}. "
                f"Install {__version__} on every worker, and restart them."
            )
        return answer

    return submit, receive


def _wait(client: Any, future: concurrent.futures.Future[Any]) -> None:
    last_seen = time.monotonic()
    while not concurrent.futures.wait([future], POLL_SECONDS).done:
        if client.nthreads():
            last_seen = time.monotonic()
        elif time.monotonic() - last_seen > NO_WORKER_SECONDS:
            raise AsianlatError(
                f"The Dask cluster has had no worker for {NO_WORKER_SECONDS:g} seconds, so the work is "
                "stopped. Start a worker, and run it again."
            )
