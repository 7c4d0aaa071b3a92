"""The examples in the package's docstrings."""

import doctest
import pkgutil
from importlib import import_module

import gwpy_excesspower


def test_examples_print_what_they_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    modules = pkgutil.walk_packages(gwpy_excesspower.__path__, "gwpy_excesspower.")
    names = [module.name for module in modules if not module.name.endswith("__main__")]
    results = {name: doctest.testmod(import_module(name)) for name in ["gwpy_excesspower", *names]}
    assert [name for name, result in results.items() if result.failed] == []
    assert results["gwpy_excesspower.theory.noise"].attempted
