"""Typesets formulas as LaTeX, MathML and Markdown."""
