"""The compiled kernels. They import nothing from the rest of the package but its errors."""

from importlib.util import find_spec

if find_spec(f"{__name__}.density") is None:
    raise ImportError(
        "asianlat's kernels are not built in this folder. Run `make build` and use .venv/bin/python, "
        "or leave the checkout to use an installed copy."
    )
