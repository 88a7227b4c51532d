"""What the user sees on stderr while a run goes on."""

import itertools
import re
import sys
import textwrap
import time
from pathlib import Path

from rich.console import Console
from rich.live import Live
from rich.text import Text

from asktell import Setting, Status

PLAIN_SECONDS = 10.0
SHOWN_PARAMETERS = 6

_FIGURES = re.compile(r"(?<= )-?\d[\d.e+-]*")


class Display:
    """Progress is one line that is redrawn on a terminal, and a line now and then in a file."""

    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        self._live = Live(console=self._console, transient=True, auto_refresh=False)
        self._topics: set[str] = set()
        self._holds: set[str] = set()
        self._last_stderr = ""
        self._last_progress = time.monotonic()

    def say(self, message: str) -> None:
        self._console.print(f"asktell: {message}", soft_wrap=True)

    def note(self, topic: str, message: str) -> None:
        if topic not in self._topics:
            self._topics.add(topic)
            self.say(message)

    def hold(self, reason: str) -> None:
        """Each reason is given once, until the run goes on."""
        topic = _FIGURES.sub("", reason)
        if reason and topic not in self._holds:
            self._holds.add(topic)
            self.say(f"holding: {reason}")

    def go_on(self) -> None:
        if self._holds:
            self._holds.clear()
            self.say("going on from where the plant is")

    def path(self, path: Path) -> str:
        return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)

    def stderr(self, text: str) -> None:
        if text and text != self._last_stderr:
            self._last_stderr = text
            self._console.print(Text.from_ansi(textwrap.indent(text, "  | ")), soft_wrap=True)

    def progress(
        self, status: Status, best: Setting | None, failed: int, budget: int | None
    ) -> None:
        line = f"{counts(status, failed, budget)}; {_short(best)}"
        line += "; holding" if status.holding or self._holds else ""
        if self._console.is_interactive:
            self._live.start()
            self._live.update(Text(line), refresh=True)
        elif time.monotonic() - self._last_progress >= PLAIN_SECONDS:
            self._last_progress = time.monotonic()
            self.say(line)

    def outcome(self, text: str) -> None:
        """On stdout. A name must not cost the user the outcome in a legacy code page."""
        print(text.encode(sys.stdout.encoding, "backslashreplace").decode(sys.stdout.encoding))

    def close(self) -> None:
        self._live.stop()


def counts(status: Status, failed: int, budget: int | None = None) -> str:
    of_budget = f" of {budget}" if budget else ""
    stale = f", stale: {status.stale}" if status.stale else ""
    done = status.told + status.stale
    past = f", past a limit: {status.breaches}" if status.breaches else ""
    changes = f"changes: {status.changes}"
    return f"evaluations: {done}{of_budget}, failed: {failed}{stale}{past}, {changes}"


def _short(best: Setting | None) -> str:
    if best is None:
        return "no result yet"
    shown = itertools.islice(best.params.items(), SHOWN_PARAMETERS)
    more = " ..." if len(best.x) > SHOWN_PARAMETERS else ""
    fitness = "" if best.fitness is None else f" {best.fitness:.6g}"
    return f"best{fitness} at {' '.join(f'{name}={value:.6g}' for name, value in shown)}{more}"
