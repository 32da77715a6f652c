"""The body of a table macro: a ``SELECT`` for each stage, which adds its columns to the one before.

DuckDB drops the columns that nothing reads, so none is listed, and the text stays short.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from aerolex.exporters.sql.computation import Computation, ref
from aerolex.exporters.sql.dialect import PREFIX, working_names
from aerolex.exporters.sql.duckdb.helpers import Helpers, laid_out
from aerolex.exporters.sql.duckdb.printer import Printer
from aerolex.exporters.sql.stages import Merging, stages

#: A value through which no filter is pushed, since it could raise an error. It never does.
FENCE = "coalesce({0}, CASE WHEN {0} < {0} THEN error('') END)"
#: The most steps for this form. More are slow to plan when each stage passes on every column.
LONGEST = 300
_MERGING = Merging(depth=80, repeats=0)  # a projection costs less than an operation
#: SQL for each column that a stage adds, by its name.
Added = dict[str, str]


def additions(
    work: Computation, names: Mapping[str, str], printer: Callable[[dict[str, str]], Printer]
) -> list[Added]:
    """The stages, where ``names`` has a column for each input, step and result."""
    live, added = list(work.inputs), []
    for stage in stages(work, _MERGING):
        show = printer({name: names[name] for name in live})
        added.append({names[name]: show(e) for name, e in stage.items() if e != ref(name)})
        live = list(stage)
    return added


def projected(
    source: str, added: Sequence[Added], results: Mapping[str, str], helpers: Helpers
) -> str:
    """Every column of ``source``, then the results. Their names hold no quotation mark."""
    about = "x, through which no filter is pushed."
    fence = helpers.define("fence", about, ["x"], FENCE.format("x"))
    columns = (["*", *(f"{text} AS {name}" for name, text in new.items())] for new in added)
    final = "".join(f',\n{fence(text)} AS "{name}"' for name, text in results.items())
    lines = [
        f"{'FROM (' * len(added)}FROM {source}",
        *(f"SELECT {', '.join(items)})" for items in columns),
        f"SELECT COLUMNS(lambda _ax: _ax[:{len(PREFIX)}] <> '{PREFIX}'){final}",
    ]
    return laid_out("\n".join(lines))


def together(work: Computation, source: str, arguments: Mapping[str, str], helpers: Helpers) -> str:
    """Every column of ``source``, then the results of several targets, which share their steps."""
    keys = {name: f"result {place}" for place, name in enumerate(work.results)}  # no step's name
    work = replace(work, results={key: work.results[name] for name, key in keys.items()})
    names = working_names(work) | {key: f"{PREFIX}_{i}" for i, key in enumerate(work.results)}
    added = [{names[name]: arguments[name] for name in work.inputs}]
    added += additions(work, names, lambda live: Printer(live, work.tables))
    return projected(source, added, {name: names[key] for name, key in keys.items()}, helpers)
