"""Draws what a chain's target depends on, as SVG: inputs at the top, the target at the bottom."""

from __future__ import annotations

import textwrap
from dataclasses import dataclass, field
from statistics import fmean

from aerolex.exporters.site.markup import link, text, title_of
from aerolex.registry.chain import Chain
from aerolex.registry.resolving.derivation import Derivation

_WIDTH, _LANE, _GAP, _LINE, _RISE = 138, 2, 12, 14, 34  # pixels; a lane is an edge passing through
_CHARACTERS = 21


@dataclass(eq=False)
class _Node:
    """A box, or with no step a point on an edge that crosses a layer."""

    step: Derivation | None
    layer: int
    above: list[_Node] = field(default_factory=list)
    below: list[_Node] = field(default_factory=list)
    x: float = 0.0

    @property
    def width(self) -> int:
        return _WIDTH if self.step else _LANE


def diagram(chain: Chain) -> str:
    """Each box links to its quantity and to the formula that yields it."""
    layers = _layers(next(iter(chain.derivations.values())))
    _arrange(layers)
    nodes = [node for layer in layers for node in layer]
    left = min(node.x - node.width / 2 for node in nodes) - 2
    width = max(node.x + node.width / 2 for node in nodes) + 2 - left
    tops, bottoms = [], [2.0 - _RISE]
    for layer in layers:
        tops.append(bottoms[-1] + _RISE)
        lines = max(len(_title(chain, node.step)) for node in layer if node.step)
        bottoms.append(tops[-1] + _LINE * (lines + 1) + 14)
    shapes = []
    for node in nodes:
        top, bottom = tops[node.layer], bottoms[node.layer + 1]
        sources = sorted(node.above, key=lambda other: other.x)
        for place, source in enumerate(sources):
            x = node.x + (place - (len(sources) - 1) / 2) * min(16, node.width / len(sources))
            start, middle = top - _RISE, top - _RISE / 2
            curve = f"M{source.x:.0f} {start:.0f}C{source.x:.0f} {middle:.0f} {x:.0f} {middle:.0f}"
            end = f"V{top:.0f}m-3 -5l3 5l3 -5" if node.step else f"V{bottom:.0f}"
            shapes.append(f'<path d="{curve} {x:.0f} {top - 5:.0f}{end}"/>')
        if node.step:
            shapes.append(_box(chain, node.step, node.x, top, bottom - top))
    view = f"{left:.0f} 0 {width:.0f} {bottoms[-1] + 2:.0f}"
    size = f"max-width:{width:.0f}px;min-width:{0.75 * width:.0f}px"
    return (
        f'<div class="scroll"><svg class="diagram" viewBox="{view}" style="{size}" role="group" '
        f'aria-label="Dependency diagram">{"".join(shapes)}</svg></div>'
    )


def _layers(root: Derivation) -> list[list[_Node]]:
    """Inputs in the first layer, and each step just under the lowest of those that it reads."""
    nodes: dict[tuple[str, object], _Node] = {}
    lanes: dict[tuple[_Node, int], _Node] = {}
    for step in root.walk(calls=False):
        if (step.quantity, step.formula) in nodes:
            continue
        sources = [nodes[child.quantity, child.formula] for child in step.inputs.values()]
        node = _Node(step, 1 + max((source.layer for source in sources), default=-1))
        nodes[step.quantity, step.formula] = node
        for source in sources:
            last = source
            for layer in range(source.layer + 1, node.layer):  # edges from one box share a lane
                if (source, layer) not in lanes:
                    lanes[source, layer] = _Node(None, layer, [last])
                    last.below.append(lanes[source, layer])
                last = lanes[source, layer]
            node.above.append(last)
            last.below.append(node)
    every = [*nodes.values(), *lanes.values()]
    return [[n for n in every if n.layer == i] for i in range(1 + max(n.layer for n in every))]


def _arrange(layers: list[list[_Node]]) -> None:
    """Move each node towards the mean of its neighbours, in turn from above and from below."""
    for turn in range(7):
        for layer in layers[:: -1 if turn % 2 else 1]:
            wanted = {
                node: fmean([n.x for n in (node.below if turn % 2 else node.above)] or [node.x])
                for node in layer
            }
            layer.sort(key=wanted.__getitem__)
            runs: list[list[tuple[_Node, float]]] = []  # of touching nodes, each with its offset
            shifts: list[float] = []
            offset = 0.0
            for node in layer:
                runs.append([(node, offset + node.width / 2)])
                offset += node.width + _GAP
                shifts.append(wanted[node] - runs[-1][0][1])
                while len(runs) > 1 and shifts[-2] > shifts[-1]:
                    runs[-2:] = [runs[-2] + runs[-1]]
                    shifts[-2:] = [fmean(wanted[n] - at for n, at in runs[-1])]
            for run, shift in zip(runs, shifts, strict=True):
                for node, at in run:
                    node.x = at + shift


def _title(chain: Chain, step: Derivation) -> list[str]:
    return textwrap.wrap(title_of(chain.registry, step.quantity), _CHARACTERS, max_lines=4)


def _box(chain: Chain, step: Derivation, x: float, top: float, height: float) -> str:
    lines = _title(chain, step)
    first = top + (height - _LINE * (len(lines) + 1)) / 2 + 11

    def line(place: int, words: str, style: str = "") -> str:
        return f'<text x="{x:.0f}" y="{first + place * _LINE:.0f}"{style}>{text(words)}</text>'

    title = link("quantity", step.quantity, "".join(line(*item) for item in enumerate(lines)))
    how = line(
        len(lines),
        "assumed" if step.assumed else "solved for" if step.inputs else "input",
        ' class="how"',
    )
    if formula := step.formula:
        source = chain.registry.sources[formula.source]
        author = (source.short or source.id).split()[0]
        cited = f"{author} {formula.labels[0] if formula.labels else formula.cite}"
        cited = f"fit to {cited}" if formula.origin == "fitted" else cited
        short = textwrap.shorten(
            cited.replace("Introduction ", "").split(",")[0], 25, placeholder="…"
        )
        tip = f"<title>{text(formula.title)}: {text(formula.citation)}</title>"
        how = link("formula", formula.id, tip + line(len(lines), short, ' class="how"'))
    role = (
        "target"
        if step.quantity == chain.targets[0].quantity
        else "step"
        if step.inputs
        else "input"
    )
    place = f'x="{x - _WIDTH / 2:.0f}" y="{top:.0f}" width="{_WIDTH}" height="{height:.0f}" rx="4"'
    return f'<rect class="{role}" {place}/>{title}{how}'
