"""The examples in the package's docstrings."""

import doctest
import pkgutil
from importlib import import_module

import gwpy_excesspower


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
