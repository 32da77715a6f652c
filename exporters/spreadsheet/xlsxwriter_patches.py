"""The only module that reaches past XlsxWriter's public interface.

No public method or option does any of these:

- store a filled-down formula once, as Excel does, which keeps a live workbook small;
- mark a formula's empty result as text, so that readers do not take it as never calculated;
- write the 17 digits that some doubles need, where XlsxWriter writes 16;
- attach a comment to a defined name;
- close a sheet's scratch file without saving the workbook.

So ``pyproject.toml`` pins XlsxWriter. Before raising the pin, run ``test_xlsxwriter_patches.py``,
which fails for each patch that no longer takes effect.
"""

from __future__ import annotations

from contextlib import suppress
from typing import Any
from xml.sax.saxutils import escape

from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

_SHARED = "\1"  # parts a formula's XML attributes from its text


def filled_down(formula: str, cells: str, group: int) -> tuple[str, str]:
    """What to write in the first of some cells, and in the rest, to store a formula only once.

    Excel stores a filled column this way. Each ``group`` on a sheet needs its own number.
    """
    shared = f't="shared" si="{group}"'
    return f'{shared} ref="{cells}"{_SHARED}{formula}', shared + _SHARED


class Sheet(Worksheet):  # type: ignore[misc]
    """A worksheet that stores filled-down formulas, blank results and all of a number's digits."""

    def write_string(self, row: int, column: int, text: str, style: Any = None) -> int:
        """Write any text as text. The status is 0 if it fits."""
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter takes this for markup
            status = self.write_rich_string(
                row, column, *text[:2], text[2:], *filter(None, [style])
            )
        else:
            status = super().write_string(row, column, text, style)
        return int(status)

    def _xml_formula_element(self, formula: str, result: object, attributes: Any = ()) -> None:
        if result == "":  # without a type, readers take it for a formula never calculated
            attributes = [*(pair for pair in attributes if pair[0] != "t"), ("t", "str")]
        own, shared, text = formula.partition(_SHARED)
        element = f"<f {own}>{escape(text)}</f>" if shared else f"<f>{escape(formula)}</f>"
        cell = "".join(f' {key}="{value}"' for key, value in attributes)
        value = escape(result) if isinstance(result, str) else result
        self.fh.write(f"<c{cell}>{element}<v>{value}</v></c>")

    def _xml_number_element(self, number: float, attributes: Any = ()) -> None:
        self._xml_start_tag("c", attributes)
        self._xml_data_element("v", repr(float(number)).removesuffix(".0").upper())
        self._xml_end_tag("c")


class CommentedWorkbook(Workbook):  # type: ignore[misc]
    """A workbook whose defined names have the comments in ``name_comments``."""

    def __init__(self, target: object, options: dict[str, object]) -> None:
        super().__init__(target, options)
        self.name_comments: dict[str, str] = {}

    def release(self) -> None:
        """Close the scratch files of ``constant_memory`` mode, which an error would leave open."""
        for sheet in self.worksheets():
            with suppress(OSError):
                sheet.row_data_fh.close()

    def _xml_data_element(self, tag: str, string: object, attributes: Any = ()) -> None:
        if tag == "definedName" and (text := self.name_comments.get(dict(attributes)["name"])):
            attributes = [attributes[0], ("comment", text), *attributes[1:]]
        super()._xml_data_element(tag, string, attributes)
