import doctest

import pytest

import replay


@pytest.mark.parametrize("name", sorted({*replay.__all__} - {"simulate"}))
def test_the_example_of_each_public_name_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (example, *_) = doctest.DocTestFinder().find(getattr(replay, name))
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed
