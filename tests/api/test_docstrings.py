"""Every public call has a full docstring, and the examples in it are true."""

import doctest
import inspect
import re
from operator import attrgetter

import numpy as np
import pytest
from helpers import sample
from scenes import coloured, document_of, file_of, save

import texcodec
from texcodec.stream import fields


def is_exception(value):
    """Warnings are exceptions too."""
    return inspect.isclass(value) and issubclass(value, Exception)


def public(name):
    return attrgetter(name)(texcodec)


NAMES = [name for name in texcodec.__all__ if not is_exception(public(name))]
NAMES += [f"Decoder.{name}" for name in vars(texcodec.Decoder) if not name.startswith("_")]
CALLS = [name for name in NAMES if inspect.isfunction(public(name))] + ["Decoder", "Limits"]


def section(docstring, title):
    """The indented lines under a title such as "Args:", or "" if there is none."""
    match = re.search(rf"^{title}:\n((?:    .+\n)+)", docstring + "\n", re.MULTILINE)
    return match[1] if match else ""


@pytest.fixture
def run_examples(tmp_path, monkeypatch):
    """Run a docstring's examples in an empty folder, with the names that the package promises."""
    monkeypatch.chdir(tmp_path)

    def run(documented, name, module_globals=()):
        names = dict(module_globals, np=np, texcodec=texcodec, gravel=sample("gravel", 64))
        (tmp_path / "gravel.png").write_bytes(file_of(names["gravel"]))
        names["scene"] = save("scene.gltf", document_of(["gravel.png"], coloured(0)))
        test = doctest.DocTestParser().get_doctest(documented.__doc__ or "", names, name, None, 0)
        assert test.examples, f"{name} has no example"
        report = []
        runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS)
        assert not runner.run(test, out=report.append).failed, "".join(report)

    return run


@pytest.mark.parametrize("name", CALLS)
def test_a_call_describes_its_parameters_result_and_errors(name):
    call = public(name)
    docstring, signature = inspect.getdoc(call), inspect.signature(call)
    described = re.findall(r"^    \*{0,2}(\w+): \S", section(docstring, "Args"), re.MULTILINE)
    assert described == [parameter for parameter in signature.parameters if parameter != "self"]
    has_result = inspect.isfunction(call) and signature.return_annotation is not None
    assert bool(section(docstring, "Returns")) == has_result
    assert section(docstring, "Raises")


@pytest.mark.parametrize("name", NAMES)
def test_a_public_name_has_an_example_that_runs(name, run_examples):
    run_examples(public(name), name)


def test_the_example_of_the_package_runs(run_examples):
    run_examples(texcodec, "texcodec")


def test_the_example_of_the_fields_runs(run_examples):
    run_examples(fields, fields.__name__, vars(fields))
