"""The `examples` commands."""

from typing import Annotated

import typer

from switchsynth_cli.terminal import Code, leave, show, table

app = typer.Typer(rich_markup_mode=None)


@app.callback(invoke_without_command=True)
def _by_default(context: typer.Context) -> None:
    """List or print the example requests."""
    if context.invoked_subcommand is None:
        list_examples()


@app.command("list")
def list_examples() -> None:
    """List the examples. This is the default."""
    from switchsynth.files.examples import examples

    show(table(["NAME", "KIND", "TITLE"], *([name, item.kind, item.title] for name, item in examples().items())))


@app.command("print")
def print_example(name: Annotated[str, typer.Argument(metavar="NAME", help="A name from the list.")]) -> None:
    """Print an example, to save it or to pipe it into `switchsynth solve -`."""
    from switchsynth.files.examples import examples

    example = examples().get(name.removesuffix(".json"))
    if example is None:
        leave(f'No example is named "{name}". Choose one of:\n  ' + "\n  ".join(examples()), Code.BAD_INPUT)
    typer.echo(example.text.encode(), nl=False)  # as bytes: a request is UTF-8 whatever the locale
