"""Prints a formula as LaTeX or as MathML, in its source's own symbols and digits."""

from __future__ import annotations

from html import escape

from aerolex.exporters.typeset.boxes import GREEK, Box, formula_box
from aerolex.registry.model import Formula

#: Each character of a box that LaTeX spells as a command.
LATEX_SIGNS = {
    **{letter: f"\\{name}" for name, letter in GREEK.items()},
    "ε": r"\varepsilon",
    "φ": r"\varphi",
    "′": r"\prime",
    "∗": "*",
    "−": "-",
    "×": r"\times",
    "⋅": r"\cdot",
    "≤": r"\le",
    "≥": r"\ge",
    "∫": r"\int",
}
_LATEX = {
    "thin": r"\,",
    "wide": r"\quad",
    "fraction": r"\frac{{{0}}}{{{1}}}",
    "root": r"\sqrt{{{0}}}",
    "bar": r"\overline{{{0}}}",
    "brackets": r"\left({0}\right)",
    "abs": r"\left|{0}\right|",
}
_MATHML = {
    "thin": '<mo lspace="0" rspace="0.17em">&#x2062;</mo>',
    "wide": '<mspace width="1em"></mspace>',
    "fraction": "<mfrac>{0}{1}</mfrac>",
    "root": "<msqrt>{0}</msqrt>",
    "bar": '<mover accent="true">{0}<mo>‾</mo></mover>',
    "brackets": "<mrow><mo>(</mo>{0}<mo>)</mo></mrow>",
    "abs": "<mrow><mo>|</mo>{0}<mo>|</mo></mrow>",
}
_TOKENS = {"number": "mn", "letter": "mi", "word": "mi", "sign": "mo", "text": "mtext"}
# Browsers align a cell by its style, and other readers of MathML by the attribute.
_CELL = '<mtd columnalign="left" style="text-align:left">{}</mtd>'


def formula_latex(formula: Formula) -> str:
    """For math mode, with amsmath."""
    return latex(formula_box(formula))


def formula_mathml(formula: Formula) -> str:
    """A ``math`` element, valid in HTML and in XML."""
    return mathml(formula_box(formula), block=True)


def latex(box: Box) -> str:
    """A box in LaTeX."""
    parts = [latex(part) for part in box.parts]
    match box.kind:
        case "number" | "letter" | "sign":
            return LATEX_SIGNS.get(box.text, box.text)
        case "word":
            return rf"\mathrm{{{box.text}}}"
        case "text":
            return r"\text{" + box.text.replace("\u00a0", " ") + "}"
        case "row":
            return " ".join(parts)
        case "scripts":
            base = f"{{{parts[0]}}}" if box.parts[0].kind == "scripts" else parts[0]
            scripts = zip("_^", parts[1:], strict=True)
            return base + "".join(f"{mark}{{{part}}}" for mark, part in scripts if part)
        case "lines":
            return _environment("aligned", [f"& {part}" for part in parts])
        case "cases":
            rows = [" & ".join(map(latex, row.parts)) for row in box.parts]
            return _environment("cases", [rf"\displaystyle {row}" for row in rows])
    return _LATEX[box.kind].format(*parts)


def mathml(box: Box, block: bool = False) -> str:
    """A box as a ``math`` element, on a line of its own if ``block``."""
    display = ' xmlns="http://www.w3.org/1998/Math/MathML" display="block"' if block else ""
    return f"<math{display}>{_element(box)}</math>"


def _environment(name: str, rows: list[str]) -> str:
    return f"\\begin{{{name}}} " + r" \\ ".join(rows) + f" \\end{{{name}}}"


def _element(box: Box) -> str:
    if box.kind in _TOKENS:
        capital_greek = box.text.isupper() and not box.text.isascii()
        upright = capital_greek or (box.kind == "word" and len(box.text) == 1)
        tag, variant = _TOKENS[box.kind], ' mathvariant="normal"' if upright else ""
        return f"<{tag}{variant}>{escape(box.text)}</{tag}>"
    if box.kind in ("lines", "cases"):
        rows = [row.parts if box.kind == "cases" else (row,) for row in box.parts]
        cells = ["".join(_CELL.format(_element(cell)) for cell in row) for row in rows]
        table = f'<mtable displaystyle="true"><mtr>{"</mtr><mtr>".join(cells)}</mtr></mtable>'
        return f"<mrow><mo>{{</mo>{table}</mrow>" if box.kind == "cases" else table
    parts = [_element(part) for part in box.parts if part]
    if box.kind == "scripts":
        tag = "m" + "sub" * bool(box.parts[1]) + "sup" * bool(box.parts[2])
        return f"<{tag}>{''.join(parts)}</{tag}>"
    if box.kind == "row":
        return f"<mrow>{''.join(parts)}</mrow>"
    return _MATHML[box.kind].format(*parts)
