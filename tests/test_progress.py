"""The bar is shown to a person at a terminal or a notebook, and to nobody else."""

import io
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

import isorisk
from isorisk import progress
from isorisk.progress import ignore_progress, no_progress_bars, progress_bar
from tests.synthetic import fit_organ, organ_cohort

PATIENCE_SECONDS = 30


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.half_done = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        if "50%" in text:
            self.half_done.set()
        return super().write(text)


@pytest.fixture
def open_terminal(monkeypatch):
    """pytest puts its own standard error back between a fixture and its test, so the test makes the call."""

    def open_it():
        monkeypatch.setenv("TERM", "xterm")
        monkeypatch.setattr(sys, "stderr", terminal := Terminal())
        return terminal

    return open_it


@pytest.fixture
def shown(monkeypatch):
    """Every bar that a terminal is asked to draw."""
    bars = []
    monkeypatch.setattr(progress, "_show_in_terminal", bars.append)
    return bars


def test_a_terminal_shows_the_label_and_the_share_and_gets_its_cursor_back_after_an_error(open_terminal):
    terminal = open_terminal()

    def interrupted(report):
        report(0.5)
        assert terminal.half_done.wait(PATIENCE_SECONDS)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), progress_bar("Study [one]") as report:
        interrupted(report)
    assert "Study [one]" in terminal.getvalue()
    assert "\x1b[?25h" in terminal.getvalue()
    assert sys.stderr is terminal


def test_work_that_ends_before_the_delay_shows_nothing(open_terminal, monkeypatch):
    monkeypatch.setattr(progress, "_DELAY_SECONDS", PATIENCE_SECONDS)
    terminal = open_terminal()
    with progress_bar("Fitting") as report:
        report(1.0)
    assert terminal.getvalue() == ""


def test_a_notebook_shows_one_output_and_empties_it(monkeypatch):
    pictures, drawn = [], threading.Event()

    def display(picture, **options):
        pictures.append(picture)
        drawn.set()
        return SimpleNamespace(update=display)

    shell = SimpleNamespace(kernel=object())
    ipython = SimpleNamespace(get_ipython=lambda: shell, display=SimpleNamespace(display=display))
    monkeypatch.setitem(sys.modules, "IPython", ipython)
    with progress_bar("Fitting"):
        assert drawn.wait(PATIENCE_SECONDS)
    assert "Fitting" in pictures[0]._repr_mimebundle_((), ())["text/html"]
    assert pictures[-1] == {"text/plain": ""}


def test_a_pipe_gets_no_bar_even_when_colour_is_forced(shown, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    for stream in (io.StringIO(), None):
        monkeypatch.setattr(sys, "stderr", stream)
        with progress_bar("Fitting"):
            pass
    assert shown == []


def test_only_the_outermost_work_of_the_main_thread_has_a_bar(open_terminal, shown):
    open_terminal()
    inner = progress_bar("Inner")(lambda: None)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(inner).result()
    with no_progress_bars():
        inner()
    with progress_bar("Reported to the caller", ignore_progress):
        inner()
    with progress_bar("Outer"):
        inner()
    inner()
    assert [bar.label for bar in shown] == ["Outer", "Inner"]


def test_a_fit_fills_a_bar_unless_it_is_given_a_callback(open_terminal, shown):
    open_terminal()
    cohort, shares = organ_cohort(87), []
    fit_organ(cohort, bootstrap=10, progress=shares.append)
    assert shown == []
    assert shares[-1] == pytest.approx(1)
    isorisk.whole_plan(fit_organ(cohort, bootstrap=10)).lkb(n=1)
    assert [bar.label for bar in shown] == ["Fitting", "Fitting the LKB model"]
    assert shown[0].share == pytest.approx(1)
