"""Pickles that name the first release's modules still open."""

import pickle

import gwpy_excesspower as ep


def test_a_pickle_finds_window_results_where_they_were():
    assert pickle.loads(b"cgwpy_excesspower.adapters.window\nWindowResult\n.") is ep.WindowResult
