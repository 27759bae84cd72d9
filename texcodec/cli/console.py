"""What the command line says: one line for each outcome, and a progress bar on a terminal."""

import logging
import mmap
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from texcodec.errors import TexcodecWarning
from texcodec.files.storage import shown
from texcodec.work import Progress


class Console(logging.Handler):
    """Writes to standard error: errors always, and everything else unless `quiet`."""

    def __init__(self, quiet: bool) -> None:
        super().__init__()
        self.quiet, self._bar = quiet, None
        self._announced = mmap.mmap(-1, 1)  # a byte that forked workers share

    @property
    def shows_bars(self) -> bool:
        return not self.quiet and sys.stderr is not None and sys.stderr.isatty()

    def error(self, text: object) -> None:
        self._write(f"texcodec: {shown(text)}")

    def say(self, text: object) -> None:
        if not self.quiet:
            self._write(shown(text))

    def _write(self, line: str) -> None:
        bar: Any = self._bar
        if bar is not None:
            bar.clear()
        if sys.stderr is not None:
            sys.stderr.write(line + "\n")
            sys.stderr.flush()

    def emit(self, record: logging.LogRecord) -> None:
        """The library logs each loop that it compiles; once is enough."""
        if not self._announced[0]:
            self._announced[0] = 1
            self.say(f"texcodec: {record.getMessage()}")

    @contextmanager
    def listening(self, name: object) -> Iterator[list[str]]:
        """Print the library's warnings about the file `name`, and its note that it compiles.

        Yield a list that collects the warnings.
        """
        heard: list[str] = []
        logger = logging.getLogger("texcodec.compile")
        logger.setLevel(logging.INFO)
        logger.addHandler(self)

        def show(message: Warning | str, category: type[Warning], *_: Any) -> None:
            if issubclass(category, TexcodecWarning):
                heard.append(str(message))
                self.say(f"texcodec: {name}: warning: {message}")

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("default", TexcodecWarning)
                warnings.showwarning = show  # type: ignore[assignment]
                yield heard
        finally:
            logger.removeHandler(self)

    @contextmanager
    def progress(self, label: str) -> Iterator[Progress | None]:
        """Yield a progress callback that draws a bar, or None if no bar is shown."""
        if not self.shows_bars:
            yield None
            return
        from tqdm import tqdm

        template = "{desc} {percentage:3.0f}% |{bar}| {elapsed}<{remaining}"
        with tqdm(
            total=1.0, desc=shown(label), delay=1, leave=False, miniters=0, bar_format=template
        ) as bar:
            self._bar = bar
            try:
                yield lambda done: bar.update(max(0.0, min(done, 1.0) - bar.n))
            finally:
                self._bar = None
