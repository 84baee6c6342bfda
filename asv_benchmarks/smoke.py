"""`make bench-smoke`: runs once every benchmark that asv finds, all in this process.

asv itself starts a process for each, which takes far longer than the small benchmarks do.
"""

import contextlib
import io
import itertools
import subprocess
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from .support import needs


def run(benchmark: Any, index: int) -> str:
    """One combination of its parameters."""
    benchmark.set_param_idx(index)
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # where asv announces each skip
            if benchmark.do_setup():
                return "skipped"
        outcome = benchmark.func(*benchmark._current_params)
        if ".timeraw_" in benchmark.name:  # which returns the code to time
            subprocess.run([sys.executable, "-c", outcome], check=True)
        return "ran"
    finally:
        benchmark.do_teardown()


def main() -> None:
    outcomes: Counter[str] = Counter()
    for benchmark in needs("asv_runner.discovery", "disc_benchmarks")(str(Path(__file__).parent)):
        for index, parameters in enumerate(itertools.product(*benchmark.params)):
            try:
                outcomes[run(benchmark, index)] += 1
            except Exception as error:
                error.add_note(f"In the benchmark {benchmark.name}{parameters}.")
                raise
    print(f"Benchmarks: {outcomes['ran']} ran, and {outcomes['skipped']} were skipped.")
    if not outcomes["ran"]:
        sys.exit("asv found no benchmark to run.")


if __name__ == "__main__":
    main()
