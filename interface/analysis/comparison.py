"""What ``aerolex.compare`` returns."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from aerolex.exporters import comparison_text
from aerolex.exporters.tables import markdown_table, text_table
from aerolex.registry.comparison import MethodResults
from aerolex.registry.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Comparison(MethodResults):
    """The methods that apply, the default first."""

    def __repr__(self) -> str:
        return f"<Comparison of {len(self)} methods for {self.target}>"

    def __str__(self) -> str:
        return "\n".join([self.headline, "", *text_table(self.rows()), "", *self.notes()])

    def _repr_markdown_(self) -> str:
        notes = "\n".join(["```", *self.notes(), "```"])
        return "\n\n".join([f"`{self.headline}`", markdown_table(self.rows()), notes])

    @property
    def headline(self) -> str:
        """The target and the inputs."""
        return comparison_text.headline(self)

    def rows(self) -> list[list[str]]:
        """A table with a heading: each value, or for a sweep each largest difference."""
        return comparison_text.rows(self)

    def notes(self) -> list[str]:
        """The default's formulas, then each assumption and warning with whom it concerns."""
        return comparison_text.notes(self)

    def plot(self, path: str | Path | None = None) -> Figure:
        """The values and their differences over the sweep, saved to ``path`` if one is given."""
        from aerolex.exporters.comparison_plot import comparison_figure

        if self.swept is None:
            raise InputError("A plot needs a sweep. Give one input as a range or an array.")
        figure = comparison_figure(self)
        if path is not None:
            figure.savefig(path)
        return figure
