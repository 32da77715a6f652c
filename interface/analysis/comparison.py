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
    """One quantity by every method that applies. Get one from `aerolex.compare`.

    Iterate over it for the methods, or index it by a method's name. ``print`` shows its table.

    Parameters
    ----------
    target, unit : str
        The quantity that was computed, and the unit of every value and difference.
    inputs : mapping of str to (array, str)
        The values and the unit of each input.
    methods : tuple of Method
        The default comes first. Each has a ``name``, which is what to pass to ``using``; the
        quantity that it ``replaces``, or "" for a whole source; the ids of its ``formulas``; its
        ``value``, its ``difference`` from the default, and whether it is ``in_range``; and its
        ``warnings`` and ``assumptions``.

    Examples
    --------
    >>> methods = aerolex.compare("saturation_vapor_pressure:Pa", air_temperature="20 degC")
    >>> round(methods["ciddor1996.saturation"].difference, 1)
    2.1
    """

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
        """Lay the methods out as a table.

        Returns
        -------
        list of list of str
            A heading, then a row for each method. A row has the method's value, or for a sweep its
            largest difference where both it and the default are in range.

        Examples
        --------
        >>> methods = aerolex.compare("saturation_vapor_pressure:Pa", air_temperature="20 degC")
        >>> methods.rows()[0]
        ['method', 'for', 'value', 'difference', 'in range']
        """
        return comparison_text.rows(self)

    def notes(self) -> list[str]:
        """Give the lines that stand under the table.

        Returns
        -------
        list of str
            The default's formulas, then each assumption and warning after the methods it concerns.

        Examples
        --------
        >>> methods = aerolex.compare("saturation_vapor_pressure:Pa", air_temperature="20 degC")
        >>> methods.notes()[0]
        'default: wmo1966.goff_gratch_water'
        """
        return comparison_text.notes(self)

    def plot(self, path: str | Path | None = None) -> Figure:
        """Draw a sweep: the values above, and their differences from the default below.

        Parameters
        ----------
        path : str or path, optional
            Where to save the picture. Its ending sets the format, such as ``.png`` or ``.svg``.

        Returns
        -------
        matplotlib.figure.Figure
            The picture, in which a line is dotted where its method is out of range.

        Examples
        --------
        >>> sweep = aerolex.compare("saturation_vapor_pressure", temp=(range(-20, 41), "degC"))
        >>> len(sweep.plot().axes)
        2
        """
        from aerolex.exporters.comparison_plot import comparison_figure

        if self.swept is None:
            raise InputError("A plot needs a sweep. Give one input as a range or an array.")
        figure = comparison_figure(self)
        if path is not None:
            figure.savefig(path)
        return figure
