"""A table of results, and the forms that it is written in."""

import csv
import html
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from asktell._internal import as_text


@dataclass(frozen=True)
class Table:
    title: str
    heads: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""

    def markdown(self) -> str:
        lines = [self.heads, ["---"] * len(self.heads), *self.rows]
        return "\n".join(
            "| " + " | ".join(re.sub(r"([|<\\])", r"\\\1", text) for text in line) + " |"
            for line in lines
        )

    def html(self) -> str:
        def line(tag: str, texts: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(t)}</{tag}>" for t in texts) + "</tr>"

        body = "\n".join(line("td", row) for row in self.rows)
        return (
            f"<h3>{html.escape(self.title)}</h3>\n"
            f"<div class='table'><table>\n{line('th', self.heads)}\n{body}\n</table></div>\n"
            f"<p class='note'>{html.escape(self.note)}</p>"
        )


def write_csv(path: Path, rows: Iterable[Mapping[str, object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        for number, row in enumerate(rows):
            if number == 0:
                writer.writerow(row)
            writer.writerow(
                as_text(cell) if isinstance(cell, str) else cell for cell in row.values()
            )
