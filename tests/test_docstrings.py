"""The package's docstrings are complete, and their examples are right."""

import doctest
import inspect
import pkgutil
import re
from importlib import import_module

import gwpy_excesspower

SUBPACKAGES = ("network", "report", "theory", "workflow")


def docstrings_with_examples():
    modules = pkgutil.walk_packages(gwpy_excesspower.__path__, "gwpy_excesspower.")
    names = [module.name for module in modules if not module.name.endswith("__main__")]
    for name in ["gwpy_excesspower", *names]:
        found = doctest.DocTestFinder().find(import_module(name))
        yield from (docstring for docstring in found if docstring.examples)


def test_examples_print_what_they_show(tmp_path_factory, monkeypatch):
    results = {}
    for docstring in docstrings_with_examples():
        monkeypatch.chdir(tmp_path_factory.mktemp("example"))  # some write files
        results[docstring.name] = doctest.DocTestRunner(verbose=False).run(docstring)
    assert [name for name, result in results.items() if result.failed] == []
    assert results["gwpy_excesspower.theory.noise.threshold"].attempted


def public_objects():
    modules = [getattr(gwpy_excesspower, name) for name in SUBPACKAGES]
    for module in (gwpy_excesspower, *modules):
        yield from filter(callable, (getattr(module, name) for name in module.__all__))


def test_everything_public_has_an_example():
    assert [public for public in public_objects() if ">>>" not in public.__doc__] == []


def test_public_functions_list_all_their_parameters():
    for function in filter(inspect.isfunction, public_objects()):
        section = inspect.getdoc(function).partition("Parameters\n---")[2].partition("\n\n")[0]
        headings = re.findall(r"^\w[^:\n]*", section, re.M)
        listed = {name.strip() for heading in headings for name in heading.split(",")}
        assert listed == set(inspect.signature(function).parameters), function.__name__
