import re
import sys
import types

import pytest

from tests.docs.options import refreshed
from tests.docs.pages import PAGES, ROOT, blocks

LOCAL_SERVER = "http://127.0.0.1:8000"


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.stem)


@each([page for page in PAGES if blocks(page, "python")])
def test_the_python_examples_run(page, request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = types.ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", module)
    for code in blocks(page, "python"):
        if LOCAL_SERVER in code:
            code = code.replace(LOCAL_SERVER, request.getfixturevalue("own_server").url)
        exec(compile(code, page.name, "exec"), vars(module))


@each([page for page in PAGES if "<!-- options:" in page.read_text("utf-8")])
def test_the_table_of_options_is_current(page):
    text = page.read_text("utf-8")
    assert text == refreshed(text), "run: python -m tests.docs.options"


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each(PAGES)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text("utf-8"), flags=re.S)
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_contents_list_every_page():
    contents = (ROOT / "docs" / "index.md").read_text("utf-8")
    paths = [page.relative_to(ROOT / "docs").as_posix() for page in PAGES[1:]]
    assert [path for path in paths if f"]({path}" not in contents] == ["index.md"]
