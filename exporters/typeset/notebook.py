"""A chain as Markdown with LaTeX, which Jupyter typesets."""

from __future__ import annotations

from aerolex.exporters.tables import plain_markdown
from aerolex.exporters.text import balanced, solved_for, trust_lines
from aerolex.exporters.typeset.glossary import glossary
from aerolex.exporters.typeset.notation import latex
from aerolex.registry.chain import Chain


def chain_markdown(chain: Chain) -> str:
    """The chain, step by step, with equations, citations, ranges and assumptions."""
    targets = ", ".join(f"{target.name} [{target.unit_text}]" for target in chain.targets)
    given = ", ".join(f"{slot.quantity} [{slot.unit}]" for slot in chain.given)
    blocks = [f"**{plain_markdown(targets)}** from {plain_markdown(given or 'no inputs')}"]
    for number, step in enumerate(chain.steps, 1):
        formula = step.formula
        assert formula is not None
        symbols = "; ".join(
            f"${latex(e.symbol)}$: {plain_markdown(e.meaning)}" for e in glossary(formula)
        )
        facts = [symbols, *map(plain_markdown, (*solved_for(step), *trust_lines(formula)))]
        title, citation = plain_markdown(formula.title), plain_markdown(formula.citation)
        blocks += [
            f"**{number}. {title}**: `{formula.id}`, {citation}",
            f"$${formula.latex}$$",
            "\n".join(f"- {fact}" for fact in facts),
        ]
    blocks += [plain_markdown(balanced(step)) for step in chain.solved]
    blocks += [f"Assumption: {plain_markdown(text)}" for text in chain.assumptions]
    if chain.unused:
        blocks.append(f"Not used: {plain_markdown(', '.join(chain.unused))}")
    return "\n\n".join(blocks)
