import threading

import pytest

from ruinsym.errors import ParameterError
from ruinsym.numerics.progress import progress, tracked


def test_silent_unless_asked_and_slow(capsys):
    assert list(tracked(range(3), "work")) == [0, 1, 2]
    with progress(delay=3600):
        assert list(tracked(range(3), "work")) == [0, 1, 2]
    assert capsys.readouterr() == ("", "")


def test_only_the_outermost_real_loop_reports(capsys):
    with progress(delay=0):
        for _ in tracked([0], "single"):
            for _ in tracked(range(2), "outer"):
                list(tracked(range(5), "inner"))
    out, err = capsys.readouterr()
    assert not out and "outer: 2 of 2" in err and err.endswith("\n")
    assert "inner" not in err and "single" not in err


def test_a_loop_that_is_left_early_frees_the_display(capsys):
    with progress(delay=0):
        for _ in tracked(iter(range(9)), "first"):
            break
        list(tracked(range(2), "second"))
    assert "second: 2 of 2" in capsys.readouterr().err


def test_other_threads_stay_silent(capsys):
    ready = threading.Event()
    thread = threading.Thread(target=lambda: ready.wait() and list(tracked(range(3), "work")))
    thread.start()
    with progress(delay=0):
        ready.set()
        thread.join()
    assert not capsys.readouterr().err


@pytest.mark.parametrize(("delay", "error"), [(-1, ParameterError), (float("nan"), ParameterError), ("2", TypeError)])
def test_bad_delay(delay, error):
    with pytest.raises(error, match="delay"), progress(delay):
        pass
