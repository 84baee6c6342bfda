"""The `asianlat` command. Results go to standard output, and all else to standard error."""

import sys
import warnings
from typing import Any

import click

from asianlat import __version__
from asianlat._core.simd import PATH
from asianlat.cli import methods, price
from asianlat.errors import AsianlatError


class _Commands(click.Group):
    """Shows a user's mistake as a message with exit status 2, and a warning as one line."""

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="replace")  # not every terminal can show σ
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *args, **kwargs: click.echo(f"Warning: {message}", err=True)
            try:
                return super().invoke(ctx)
            except AsianlatError as error:
                click.echo(f"Error: {error}", err=True)
                ctx.exit(2)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, message=f"asianlat %(version)s ({PATH} kernels)")
def main() -> None:
    """Prices for Asian options, with error estimates."""


main.add_command(price.command)
main.add_command(methods.command)
