"""A progress bar that appears only on long work, and only where someone is watching."""

import sys
import time
import warnings
from contextvars import ContextVar
from typing import Any

SECONDS_BEFORE_PROGRESS = 2.0

_drawing: ContextVar[bool] = ContextVar("drawing", default=False)


class Progress:
    """``total`` units of work. ``show`` forces the bar on or off; else the outermost one shows."""

    def __init__(self, total: int, label: str, *, show: bool | None = None) -> None:
        self._total, self._label, self._done = total, label, 0
        self._bar: Any = None
        self._wanted = not _drawing.get() and _someone_is_watching() if show is None else show
        self._due = time.monotonic() + (0 if show else SECONDS_BEFORE_PROGRESS)

    def __enter__(self) -> "Progress":
        self._token = _drawing.set(True)
        self.advance(0)
        return self

    def advance(self, done: int) -> None:
        self._done += done
        if self._bar is not None:
            self._bar.update(done)
        elif self._wanted and time.monotonic() >= self._due:
            tqdm = _tqdm()
            self._bar = tqdm(total=self._total, initial=self._done, desc=self._label, leave=False)

    def __exit__(self, *error: object) -> None:
        _drawing.reset(self._token)
        if self._bar is not None:
            self._bar.close()


def _tqdm() -> Any:
    if "tqdm.auto" not in sys.modules:
        with warnings.catch_warnings():
            # Without ipywidgets, tqdm warns in a notebook and then draws a text bar, which will do.
            warnings.filterwarnings("ignore", message="IProgress not found")
            import tqdm.auto  # noqa: F401
    return sys.modules["tqdm.auto"].tqdm


def _someone_is_watching() -> bool:
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook or (sys.stderr is not None and sys.stderr.isatty())
