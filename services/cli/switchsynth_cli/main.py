"""The table of commands."""

import typer

from switchsynth_cli.service.commands import api, serve, worker

app = typer.Typer(
    help="Design controllers for switched linear systems, and prove them in exact arithmetic.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (serve, api, worker):
    app.command(rich_help_panel="Run the service")(command)


def main() -> None:
    """The entry point."""
    app(prog_name="switchsynth")
