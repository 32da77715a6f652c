"""A progress bar on standard error."""

from __future__ import annotations

import sys
from collections.abc import Generator, Iterable

from aerolex.observations.results import Results


def with_progress(results: Iterable[Results], to_stdout: bool) -> Generator[Results, None, None]:
    """Pass the results on. The bar needs a terminal, and one that the rows do not go to."""
    if not sys.stderr.isatty() or (to_stdout and sys.stdout.isatty()):
        yield from results
        return
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TextColumn("{task.description}"),
        progress.TimeRemainingColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    )
    with bar:
        task, rows = bar.add_task("", total=None), 0
        for result in results:
            yield result
            rows, done = rows + len(result.batch), result.batch.done
            bar.update(task, description=f"{rows:,} rows", total=done and 1, completed=done)
