"""How long work reports its progress: to the caller's callback, or else as a bar in a terminal or a notebook."""

import multiprocessing
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import timedelta
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from rich.table import Table

Progress: TypeAlias = Callable[[float], None]
"""Called with the share of the work done, from 0 to 1. An exception raised in it cancels the work."""

_DELAY_SECONDS = 0.5
_REFRESH_SECONDS = 0.2
_BAR_WIDTH = 30
_bars_allowed = ContextVar("bars_allowed", default=True)


def ignore_progress(share: float) -> None:
    """The progress callback of a caller that does not watch."""


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """A callback for one stage, which fills `progress` from `start` to `end`."""
    return lambda share: progress(start + share * (end - start))


@contextmanager
def no_progress_bars() -> Iterator[None]:
    """Show no bar for the work inside this block."""
    outside = _bars_allowed.set(False)
    try:
        yield
    finally:
        _bars_allowed.reset(outside)


@contextmanager
def progress_bar(label: str, callback: Progress | None = None) -> Iterator[Progress]:
    """Show a bar while a block or a decorated function runs, if a person is watching.

    The bar appears after half a second, so a quick answer shows none, and it is cleared at the end. It pulses until the
    work reports a share. Only the outermost block shows one, and only in the main thread of the main process.

    Args:
        label: What is being done, such as `Fitting`.
        callback: The caller's own callback. If there is one, it gets the progress and no bar is shown.

    Yields:
        The callback that the work should report to.
    """
    show = _way_to_show() if callback is None else None
    with no_progress_bars():
        if show is None:
            yield ignore_progress if callback is None else callback
            return
        bar = _Bar(label)
        drawing = threading.Thread(target=show, args=[bar], name="isorisk-progress", daemon=True)
        drawing.start()
        try:
            yield bar.report
        finally:
            bar.finished.set()
            drawing.join()


class _Bar:
    """What the work tells the thread that draws its bar."""

    def __init__(self, label: str) -> None:
        self.label = label
        self.share = 0.0
        self.started = time.monotonic()
        self.finished = threading.Event()

    def report(self, share: float) -> None:
        self.share = share

    def picture(self) -> "Table":
        """The label, the bar, the percentage once there is one, and the time so far."""
        from rich.progress_bar import ProgressBar
        from rich.table import Table
        from rich.text import Text

        line = Table.grid(padding=(0, 1))
        line.add_row(
            Text(self.label),
            ProgressBar(total=1.0, completed=self.share, width=_BAR_WIDTH, pulse=not self.share),
            f"{self.share:.0%}" if self.share else "",
            str(timedelta(seconds=int(time.monotonic() - self.started))),
        )
        return line


def _way_to_show() -> Callable[[_Bar], None] | None:
    """None when nobody watches: in a pipe, a server's request, a worker, or work that already reports."""
    in_worker = threading.current_thread() is not threading.main_thread() or multiprocessing.parent_process()
    if in_worker or not _bars_allowed.get():
        return None
    ipython = sys.modules.get("IPython")
    if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        return _show_in_notebook
    # rich's own test also heeds FORCE_COLOR, which would put a bar into a build's log.
    is_terminal = getattr(sys.stderr, "isatty", None)
    return _show_in_terminal if is_terminal is not None and is_terminal() else None


def _show_in_terminal(bar: _Bar) -> None:
    if bar.finished.wait(_DELAY_SECONDS):
        return
    from rich.console import Console
    from rich.live import Live

    # Standard output may be a file, which must not lose its lines to the terminal.
    with Live(
        bar.picture(), console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stdout=False
    ) as live:
        while not bar.finished.wait(_REFRESH_SECONDS):
            live.update(bar.picture(), refresh=True)


def _show_in_notebook(bar: _Bar) -> None:
    """Through IPython's own display, since rich's live display would need ipywidgets."""
    if bar.finished.wait(_DELAY_SECONDS):
        return
    output = sys.modules["IPython"].display.display(bar.picture(), display_id=True)
    while not bar.finished.wait(_REFRESH_SECONDS):
        output.update(bar.picture())
    output.update({"text/plain": ""}, raw=True)
