"""The examples in the docstrings of the public functions."""

import doctest
import inspect

import pytest

import algorithms
from algorithms import cimap, dynamos, emg, gait, tug
from replay import simulator

PUBLIC = [
    getattr(package, name)
    for package in (cimap, dynamos, emg, gait, tug, simulator)
    for name in package.__all__
]


@pytest.mark.parametrize("public", [algorithms.Signal, *filter(inspect.isfunction, PUBLIC)])
def test_it_has_an_example_that_runs(public):
    (example,) = (test for test in doctest.DocTestFinder().find(public) if test.examples)
    assert not doctest.DocTestRunner().run(example).failed
