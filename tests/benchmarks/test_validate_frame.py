import pytest

from benchmarks.validate import match
from benchmarks.validate.__main__ import with_section


def test_a_section_is_appended_once_and_then_replaced_in_place():
    page = with_section(with_section("# Title\n", "a", "first"), "b", "other") + "\nBy hand.\n"
    assert with_section(page, "a", "second") == page.replace("first", "second")


def test_a_section_without_its_end_is_not_overwritten():
    page = with_section("", "a", "first").replace("<!-- end of a -->", "By hand.")
    with pytest.raises(ValueError, match="end of a"):
        with_section(page, "a", "second")


def test_the_nearest_claims_a_reference_and_only_once():
    assert match([0.9, 1.05, 3.0], [1.0, 2.0], 0.15) == [(1, 0)]
