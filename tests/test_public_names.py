"""The manual says which names are public, and each of those is fully explained."""

import inspect
import re
from pkgutil import resolve_name

import pytest

import aerolex
from support.paths import ROOT

SECTION = (ROOT / "docs" / "python.md").read_text("utf-8").partition("## Public names")[2]
LISTED = {
    f"{module}:{name}": resolve_name(f"{module}:{name}")
    for module, names in re.findall(r"^\| `(aerolex[\w.]*)` \|(.*)", SECTION, re.M)
    for name in re.findall(r"`(\w+)`", names)
}
#: A subclass fills this one in, so its docstring explains its methods together.
BASE_CLASSES = {"Language"}


def documented():
    for name, item in LISTED.items():
        yield pytest.param(item, id=name)
        if inspect.isclass(item) and item.__name__ not in BASE_CLASSES:
            for key, method in inspect.getmembers(item, inspect.isfunction):
                if key[0] != "_" or key == "__call__":
                    yield pytest.param(method, id=f"{name}.{key}")


def test_the_manual_lists_all_that_the_package_exports():
    listed = {name.partition(":")[2] for name in LISTED if name.startswith("aerolex:")}
    assert listed == set(aerolex.__all__)


@pytest.mark.parametrize("item", list(documented()))
def test_a_docstring_has_each_parameter_the_result_and_an_example(item):
    _, *parts = re.split(r"^([A-Z][\w ]+)\n-+\n", inspect.cleandoc(item.__doc__), flags=re.M)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    assert ">>> " in sections["Examples"]
    if inspect.isclass(item) and issubclass(item, BaseException):
        return
    signature = inspect.signature(item)
    entries = re.findall(r"^(\S[^:\n]*).*\n    \S", sections.get("Parameters", ""), re.M)
    explained = [name for entry in entries for name in re.findall(r"\w+", entry)]
    assert explained == [name for name in signature.parameters if name != "self"]
    if inspect.isfunction(item) and signature.return_annotation != "None":
        assert re.match(r"\S.*\n    \S", sections["Returns"])
