import inspect

import pytest

from gst_bridge.base import passes_keywords_to


def owner(circuit, tile: bool = False, *, t1=1, t2=2, hidden=None, idle=True):
    """Place the noise.

    Args:
        circuit: What to run.
        tile: Repeat the errors,
            on every qubit.
        t1, t2: Times.
        hidden: Not passed on.
        idle: The last line.
    """


def decorated():
    @passes_keywords_to(owner, ["idle", "tile", "t1", "t2"])
    def user(shots, *, t1=5, **placing) -> dict:
        """Take shots."""
        return placing

    return user


def test_the_signature_gains_the_keywords_but_keeps_its_own():
    expected = "(shots, *, t1=5, tile: bool = False, t2=2, idle=True) -> dict"
    assert str(inspect.signature(decorated())) == expected


def test_the_docstring_gains_wrapped_shared_and_final_entries():
    assert decorated().__doc__ == (
        "Take shots.\n\nKeywords, as in `owner`:\n"
        "    tile: Repeat the errors,\n        on every qubit.\n"
        "    t1, t2: Times.\n    idle: The last line.\n"
    )


@pytest.mark.parametrize("keywords", [{}, {"tile": True}, {"unknown": 1}])
def test_calls_are_not_changed(keywords):
    assert decorated()(10, **keywords) == keywords
