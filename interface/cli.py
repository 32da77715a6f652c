"""The ``aerolex`` command."""

from __future__ import annotations

import io
import sys
from collections.abc import Sequence
from importlib import import_module

import typer

from aerolex import __version__
from aerolex.registry.errors import AerolexError, UnknownNameError, did_you_mean

#: Each is a module of ``aerolex.commands`` with a function ``command``.
_COMMANDS = (
    "calc",
    "derive",
    "explain",
    "compare",
    "export",
    "list",
    "show",
    "search",
    "check",
    "docs",
)


def build_app(only: str = "") -> typer.Typer:
    """The application. Naming a command loads that one alone, which starts faster."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_root)
    for name in [only] if only in _COMMANDS else _COMMANDS:
        app.command(name)(import_module(f"aerolex.commands.{name}").command)
    return app


def _version(asked: bool) -> None:
    if asked:
        print(f"aerolex {__version__}")
        raise typer.Exit


def _root(
    version: bool = typer.Option(False, "--version", callback=_version, help="Print the version."),
) -> None:
    """The equations of moist air: compute, explain and export them."""


def main(arguments: Sequence[str] | None = None) -> None:
    """Run a command. Exit status 2 means something is wrong in the input."""
    words = _command_first(list(sys.argv[1:] if arguments is None else arguments))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        if words and words[0] not in _COMMANDS and not words[0].startswith("-"):
            hint = did_you_mean(words[0], _COMMANDS) or " `aerolex -h` lists them."
            raise UnknownNameError(f"No such command {words[0][:80]!r}.{hint}")
        build_app(words[0] if words else "")(words, prog_name="aerolex")
    except AerolexError as error:
        print(f"aerolex: {error}", file=sys.stderr)
        raise SystemExit(2) from None
    except SystemExit as stop:
        if isinstance(stop.__context__, BrokenPipeError):  # a reader, as `head`, has seen enough
            raise SystemExit(0) from None
        raise


def _command_first(words: list[str]) -> list[str]:
    """Let ``--formulas PATH`` stand before the command as well as after it."""
    start = 0
    while start < len(words) and words[start].partition("=")[0] == "--formulas":
        start += 1 if "=" in words[start] else 2
    return words[start : start + 1] + words[:start] + words[start + 1 :]
