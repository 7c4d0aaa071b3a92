"""The examples in the docstrings of the GWpy methods, and of what goes with them, are right."""

import doctest
import inspect
import pickle

import pytest

import gwpy_excesspower as ep

PUBLIC = [
    ep.excess_power,
    ep.excess_power_gram,
    ep.window_statistic,
    ep.WindowResult,
    ep.coherent_excess_power,
    ep.sky_map,
    ep.effective_strain,
    ep.efficiency,
    ep.workflow.plan_jobs,
    ep.workflow.Job,
]


@pytest.mark.parametrize("public", PUBLIC, ids=lambda public: public.__name__)
def test_example(public, scratch):
    names = {"efficiency": ep.efficiency, "plan_jobs": ep.workflow.plan_jobs}
    test = doctest.DocTestParser().get_doctest(inspect.getdoc(public), names, "example", None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted
    assert not failed


def test_a_pickle_finds_window_results_where_they_were():
    assert pickle.loads(b"cgwpy_excesspower.adapters.window\nWindowResult\n.") is ep.WindowResult
