"""The docstrings of the exported names, their examples, and the page that is made of them."""

import ast
import doctest
import inspect
import re

import numpy as np
import pytest

from potential_fields import algorithms as pf
from scripts.api import PAGE, api_page, entries, sections


def docstring(name):
    return inspect.cleandoc(getattr(pf, name).__doc__)


def documented(name, title):
    return entries(sections(docstring(name)).get(title, ""))


def arguments(name):
    """By their names as a docstring spells them. An exception has none of its own."""
    exported = getattr(pf, name)
    if inspect.isclass(exported) and issubclass(exported, Exception):
        return {}
    return {
        "**" * (argument.kind is argument.VAR_KEYWORD) + argument.name: argument
        for argument in inspect.signature(exported).parameters.values()
    }


WITH_EXAMPLES = [name for name in pf.__all__ if ">>>" in docstring(name)]


@pytest.mark.parametrize("name", pf.__all__)
def test_exactly_the_arguments_of_the_signature_are_described(name):
    described = documented(name, "Parameters")
    assert sections(docstring(name))[""]
    assert [each for entry in described for each in entry.names] == list(arguments(name))
    assert all(entry.names and entry.kind and entry.text for entry in described)


@pytest.mark.parametrize("name", pf.__all__)
def test_the_stated_defaults_are_the_real_ones(name):
    for entry in documented(name, "Parameters"):
        stated = re.search(r"""default:? (-?[\d.]+|True|False|None|".*")$""", entry.kind)
        for each in entry.names if stated else ():
            assert arguments(name)[each].default == ast.literal_eval(stated[1]), each


@pytest.mark.parametrize("name", [n for n in pf.__all__ if inspect.isfunction(getattr(pf, n))])
def test_a_function_says_what_it_returns(name):
    returned = documented(name, "Returns")
    assert returned
    assert all(entry.kind and entry.text for entry in returned)


def test_at_least_half_of_the_names_have_an_example():
    assert 2 * len(WITH_EXAMPLES) >= len(pf.__all__)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_prints_what_it_says(name):
    test = doctest.DocTestParser().get_doctest(docstring(name), {"np": np, "pf": pf}, name, None, 0)
    report = []
    result = doctest.DocTestRunner(verbose=False).run(test, out=report.append)
    assert result.attempted
    assert not result.failed, "".join(report)


def test_the_page_is_current():
    assert PAGE.read_text("utf-8") == api_page(), "Run `python3 -m scripts.api`."
