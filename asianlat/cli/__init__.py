"""The `asianlat` command. Results go to standard output, and all else to standard error."""

import importlib
import pkgutil
import sys
import warnings
from typing import Any

import click

from asianlat import __version__
from asianlat._core.simd import PATH
from asianlat._utils.progress import SHOW
from asianlat.cli._plugin import PLUGIN
from asianlat.errors import AsianlatError


class _Commands(click.Group):
    """Each module here without a leading underscore is one command, imported when it is needed.

    A user's mistake is shown as a message with exit status 2, and a warning as one line.
    """

    def list_commands(self, ctx: click.Context) -> list[str]:
        names = (module.name for module in pkgutil.iter_modules(__path__))
        return sorted(name.replace("_", "-") for name in names if not name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name.replace('-', '_')}").command
        if PLUGIN not in command.params:
            command.params.append(PLUGIN)
        return command

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="replace")  # not every terminal can show σ
        SHOW.set(sys.stderr.isatty())
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *args, **kwargs: click.echo(
                f"Warning: {message}", err=True
            )
            try:
                return super().invoke(ctx)
            except AsianlatError as error:
                click.echo(f"Error: {error}", err=True)
                ctx.exit(2)
            except KeyboardInterrupt:  # click would exit with 1, which here means that some rows failed
                click.echo("\nInterrupted.", err=True)
                ctx.exit(130)


@click.group(
    cls=_Commands,
    params=[PLUGIN],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, message=f"asianlat %(version)s ({PATH} kernels)")
def main() -> None:
    """Prices for Asian options, with error estimates."""
