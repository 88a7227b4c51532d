"""Redraws the pictures that the guides' own examples save: `python -m tests.docs.pictures`."""

import contextlib
import re
import shutil
import tempfile

from tests.docs.pages import PAGES, ROOT, blocks

if __name__ == "__main__":
    for page in PAGES:
        code = "\n".join(blocks(page, "python"))
        saved = re.findall(r'savefig\("(.+?)"', code)
        if shown := [name for name in saved if f"images/{name})" in page.read_text("utf-8")]:
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                exec(code, {"__name__": "example"})
                for name in shown:
                    shutil.copy(name, ROOT / "docs" / "images" / name)
