"""Reads the programs of an exported JSON document, of any version so far."""

from __future__ import annotations

import json
import math
from typing import Any

from aerolex.registry.errors import InputError
from aerolex.registry.program import CONDITIONS, Expr, Flag, Input, Output, Program, Step

FORMAT, VERSION = "aerolex", 1
#: What each operation takes: a number, or a condition.
_ARGUMENTS = {
    **dict.fromkeys(["add", "sub", "mul", "div", "pow", "lt", "le"], "nn"),
    **dict.fromkeys(["neg", "abs", "sqrt", "exp", "log", "sin", "cos", "atan"], "n"),
    **dict.fromkeys(["locate", "pick"], "n"),
    **dict.fromkeys(["and", "or"], "cc"),
    "select": "cnn",
    "require": "cn",
}


def read_programs(text: str | bytes) -> dict[str, Program]:
    """The program of each function in a document, by name."""
    cure = "Write it again with `aerolex export json`."
    try:
        document = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise InputError(f"This JSON is not an aerolex export. {cure}")
        if document["version"] not in range(1, VERSION + 1):
            raise InputError(
                f"This export has version {document['version']!r}, and this release reads up to "
                f"{VERSION}. Upgrade aerolex."
            )
        return {f["name"]: _program(f) for f in document["functions"]}
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"This export is damaged: it lacks {error}. {cure}") from None
    except (ArithmeticError, AttributeError, RecursionError, TypeError, ValueError) as error:
        raise InputError(f"This export is damaged: {error}. {cure}") from None


def _program(function: Any) -> Program:
    inputs = tuple(Input(item["name"], item["unit"]) for item in function["inputs"])
    tables = {
        name: tuple(math.nan if cell is None else float(cell) for cell in cells)
        for name, cells in function["tables"].items()
    }
    known = {item.name for item in inputs}

    def read(node: Any, kind: str = "n") -> Expr:
        if isinstance(node, dict):
            op, args = node["op"], node["args"]
            if op not in _ARGUMENTS or len(args) != len(_ARGUMENTS[op]):
                raise ValueError(f"there is no operation {op!r} of {len(args)} arguments")
            name = node["table"] if op in ("locate", "pick") else node.get("reason", "")
            if op in ("locate", "pick") and name not in tables:
                raise KeyError(name)
            expr = Expr(op, tuple(map(read, args, _ARGUMENTS[op])), name=name)
        elif isinstance(node, str):
            if node not in known:
                raise KeyError(node)
            expr = Expr("ref", name=node)
        else:
            expr = Expr("const", value=float(node))
        if (expr.op in CONDITIONS) != (kind == "c"):
            raise ValueError("a condition and a number have changed places")
        return expr

    steps = []
    for step in function["steps"]:
        notes = (step.get(key, "") for key in ("formula", "quantity", "unit"))
        steps.append(Step(step["name"], read(step["expr"]), *notes))
        if step["name"] in known:
            raise ValueError(f"{step['name']!r} is defined twice")
        known.add(step["name"])
    flags = tuple(Flag(read(flag["holds"], "c"), flag["message"]) for flag in function["flags"])
    output = function["output"]
    result = Output(output["name"], output["unit"], read(output["step"]).name, flags)
    return Program(inputs, tuple(steps), (result,), tables)
