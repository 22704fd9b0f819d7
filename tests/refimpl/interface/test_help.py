"""What a user can learn of each public name: from the manual, from `help`, and from its types."""

import doctest
import inspect
import typing
from importlib import metadata

import pytest

import refimpl
import validation
from tests.support.paths import DOCS

PUBLIC = {
    name: getattr(package, name) for package in (refimpl, validation) for name in package.__all__
}
WITH_ARGUMENTS = [name for name in PUBLIC if name not in ("InputError", "InputWarning")]


def explained_names(docstring):
    """Return the names that head an entry of a NumPy-style docstring, as in "L, R, K : int"."""
    names = set()
    for line in docstring.splitlines():
        if not line.startswith(" "):
            heading, _, _ = line.partition(" : ")
            names.update(name.lstrip("*") for name in heading.split(", "))
    return names


def test_the_version_is_the_installed_one():
    assert refimpl.__version__ == metadata.version("irs-cellfree")


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_is_in_the_manual(name):
    assert name in (DOCS / "api.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_has_examples_that_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
    for examples in doctest.DocTestFinder().find(PUBLIC[name], globs={}):
        runner.run(examples)
    assert runner.tries > 0
    assert runner.failures == 0


@pytest.mark.parametrize("name", WITH_ARGUMENTS)
def test_help_explains_every_argument(name):
    arguments = inspect.signature(PUBLIC[name]).parameters
    public_arguments = {argument for argument in arguments if not argument.startswith("_")}
    assert public_arguments <= explained_names(inspect.getdoc(PUBLIC[name]))


def test_choices_have_literal_types():
    hints = typing.get_type_hints(refimpl.solve)
    assert typing.get_args(hints["transmission"]) == ("noncoherent", "coherent")
    for name in ("method", "backend", "rounding", "objective", "modulus"):
        assert typing.get_origin(hints[name]) is typing.Literal
