"""What is public stays as it is pinned in tests/public_interface.txt."""

import pytest

from installing import generator

interface = generator().interface


@pytest.fixture(scope="module")
def today():
    pytest.importorskip("stable_baselines3")
    return interface.signatures()


def test_nothing_that_is_pinned_has_broken(today):
    assert interface.breaks(interface.pinned(), today) == []


def test_everything_public_is_pinned(today):
    assert today == interface.pinned(), "run python -m docs.generate"


@pytest.mark.parametrize(
    ("new", "is_break"),
    [
        ("(a, b=1, *, c=2)", False),
        ("(a, b=1, d=0, *, c=2, e=..., **more)", False),
        ("(a=0, b=1, c=2)", False),
        ("(a, b=1, *, c=3)", True),
        ("(a, b, *, c=2)", True),
        ("(a, d=0, b=1, *, c=2)", True),
        ("(a, *, b=1, c=2)", True),
        ("(a, /, b=1, *, c=2)", True),
        ("(x, b=1, *, c=2)", True),
        ("(a, b=1, *, c=2, d)", True),
        ("(a, b=1)", True),
        ("", True),
    ],
)
def test_a_break_is_a_change_that_an_old_call_would_notice(new, is_break):
    assert bool(interface.breaks({"f": "(a, b=1, *, c=2)"}, {"f": new})) == is_break


def test_a_name_that_is_gone_is_a_break():
    assert interface.breaks({"f": "(a)", "g": ""}, {"g": "", "h": ""}) == ["f(a) is gone"]
