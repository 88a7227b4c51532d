"""Users' names in CSV files, which are often opened in a spreadsheet."""

import re
from collections.abc import Sequence

# A spreadsheet that splits at semicolons or tabs does not see our quotes as the edges of a cell.
_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[-=+@])')


def as_text(cell: str) -> str:
    """A spreadsheet would run a cell that starts like a formula, so that gets an apostrophe."""
    return _FORMULA.sub(r"\1'", cell)


def header(
    before: Sequence[str],
    parameters: Sequence[str],
    after: Sequence[str] = (),
    added: Sequence[str] = (),
) -> str:
    """The parameters' names between columns of our own, with no line end and no name twice.

    A parameter gives way to a name in `before` or `after`. A name in `added`, which go last, gives
    way to the parameter, whose column programs already read.
    """
    ours, taken = {*before, *after}, {*before, *after, *parameters}
    names = []
    for name in parameters:
        if name in ours:
            while name in taken:
                name = f"x.{name}"
        names.append(name)
    last: list[str] = []
    for name in added:
        while name in taken or name in last:
            name += "_"
        last.append(name)
    return ",".join([*before, *map(_quoted, names), *after, *map(_quoted, last)])


def _quoted(name: str) -> str:
    """Always, since some spreadsheets would begin a new cell at a semicolon."""
    return '"' + as_text(name).replace('"', '""') + '"'
