"""Takes the printed numbers out of the scans. Run as a module, it writes them all again."""

from support import printed
from support.paths import SHARED
from support.scans import grote, papers, wmo_dynamics, wmo_other, wmo_thermodynamics

TABLES = {
    "wmo1966": [wmo_dynamics.tables, wmo_thermodynamics.tables, wmo_other.tables],
    "grote1980": [grote.tables],
}
VALUES = {
    "wmo1966": wmo_other.values,
    "grote1980": grote.values,
    "ciddor1996": papers.ciddor,
    "jones1981": papers.jones,
    "guinn2016": papers.guinn,
}


def tables(shared):
    """The parts of each large table, by its file."""
    return {
        printed.file_of(source, table): parts
        for source, readers in TABLES.items()
        for read in readers
        for table, parts in read(shared).items()
    }


def files(shared):
    """The text that each stored file should have."""
    small = {
        printed.FOLDER / source / "values.json": printed.dump_values(read(shared))
        for source, read in VALUES.items()
    }
    return small | {path: printed.dump_parts(parts) for path, parts in tables(shared).items()}


if __name__ == "__main__":
    for path, text in files(SHARED).items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, "utf-8")
