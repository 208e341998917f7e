"""Each public name has a full docstring, whose examples hold."""

import doctest
import inspect
import re

import pytest

import bufopt


@pytest.mark.parametrize("name", bufopt.__all__)
def test_a_public_name_says_what_it_takes_and_gives(name):
    thing = getattr(bufopt, name)
    sections = set(re.findall(r"^(\w+)\n-+$", inspect.getdoc(thing), re.M))
    assert "Examples" in sections
    assert sections & {"Parameters", "Attributes"} if inspect.isclass(thing) else "Parameters" in sections
    assert inspect.isclass(thing) or "Returns" in sections or inspect.signature(thing).return_annotation is None


@pytest.mark.slow
@pytest.mark.parametrize("name", bufopt.__all__)
def test_the_examples_of_a_public_name_hold(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, runner = {each: getattr(bufopt, each) for each in bufopt.__all__}, doctest.DocTestRunner()
    for test in doctest.DocTestFinder().find(names[name], name, globs=names):
        runner.run(test)
    assert runner.tries and not runner.failures
