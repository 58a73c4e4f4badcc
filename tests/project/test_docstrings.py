"""Every public name explains its arguments and its result, and shows an example."""

import dataclasses
import inspect
import re
import subprocess
import sys
import typing

import pytest

import ggxf_proj


def public_objects():
    for name in ggxf_proj.__all__:
        if name == "__version__":
            continue
        item = getattr(ggxf_proj, name)
        yield pytest.param(item, None, id=name)
        for base in getattr(item, "__mro__", ()):
            if not base.__module__.startswith("ggxf_"):
                continue
            for key, member in vars(base).items():
                if key[0] != "_" and (inspect.isroutine(member) or isinstance(member, property)):
                    yield pytest.param(getattr(base, key), (item, base), id=f"{name}.{key}")


def arguments_of(item):
    if dataclasses.is_dataclass(item):
        return {field.name for field in dataclasses.fields(item) if field.init}
    function = vars(item).get("__init__") if inspect.isclass(item) else item
    if not inspect.isroutine(function):
        return set()
    names = set()
    for name, argument in inspect.signature(function).parameters.items():
        if argument.kind is argument.VAR_KEYWORD:
            (options,) = typing.get_args(typing.get_type_hints(function)[name])
            names |= set(options.__annotations__)
        elif name != "self":
            names.add(name)
    return names


@pytest.mark.parametrize(("item", "owners"), list(public_objects()))
def test_a_public_name_is_documented(item, owners):
    assert item.__doc__
    text = inspect.cleandoc(item.__doc__)
    assert not re.search(r"^\{[\w ]+\}$", text, re.MULTILINE), "@shared_texts is missing"
    headings = re.findall(r"^(\w+(?:, \w+)*)(?: : .*)?\n    ", text, re.MULTILINE)
    assert arguments_of(item) <= {name for heading in headings for name in heading.split(", ")}
    if inspect.isroutine(item) and item.__annotations__["return"] not in (None, "None"):
        assert "Returns\n-------" in text
    if "Examples\n--------" not in text:
        assert owners, "it has no example"
        # A member may instead appear in the example of its class.
        name = getattr(item, "fget", item).__name__
        assert any(re.search(rf">>> .*\.{name}\b", owner.__doc__) for owner in owners)


@pytest.mark.slow
def test_the_package_loads_without_docstrings():
    subprocess.run([sys.executable, "-OO", "-c", "from ggxf_proj import *"], check=True)
