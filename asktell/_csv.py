"""Users' names in CSV files, which are often opened in a spreadsheet."""

import csv
import io
import re
from collections.abc import Sequence

# A spreadsheet that splits at semicolons or tabs does not see our quotes as the edges of a cell.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[-=+@])')


def as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, so that gets an apostrophe."""
    return _FORMULA.sub(r"\1'", cell)


def header(before: Sequence[str], parameters: Sequence[str], after: Sequence[str] = ()) -> str:
    """The parameters' names between columns of our own, with no line end and no name twice."""
    ours, taken = {*before, *after}, {*before, *after, *parameters}
    names = []
    for name in parameters:
        if name in ours:
            while name in taken:
                name = f"x.{name}"
        names.append(as_text(name))
    text = io.StringIO()
    # Quoted, since some spreadsheets would begin a new cell at a semicolon.
    csv.writer(text, quoting=csv.QUOTE_ALL, lineterminator="").writerow(names)
    return ",".join([*before, text.getvalue(), *after])
