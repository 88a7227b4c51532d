"""The programs of docs/clients.md, and the example in each client's folder."""

import json
import re

import pytest

from asktell import Optimizer
from tests.docs.pages import ROOT, blocks
from tests.languages.toolchains import TOOLS, require_toolchain

PAGE = ROOT / "docs" / "clients.md"
ADDRESS = "http://127.0.0.1:8000"
EXAMPLES = {
    "c": "gcc example.c -lcurl -o example && ./example $URL",
    "fortran": "gcc -c -x c -DASKTELL_API= ../c/asktell.h -o asktell_c.o\n"
    "gfortran asktell.f90 example.f90 asktell_c.o -lcurl -o example && ./example $URL",
    "java": "javac AskTell.java Example.java && java Example $URL",
    "javascript": "node example.mjs $URL",
    "octave": "octave-cli --eval \"track_peak('$URL')\"",
    "shell": "sh example.sh $URL",
}


@pytest.fixture(scope="module")
def best_air():
    opt = Optimizer(**json.loads(*blocks(PAGE, "json")))
    for load in [4] * 30 + [9] * 30:
        point = opt.ask(context={"load": load})
        air = point.params["air"]
        opt.tell(point, 90 - (air - load) ** 2, outputs={"temperature": 700 + 20 * air})
    return opt.best.params["air"]


def test_the_boiler_ends_just_under_its_limit(best_air):
    assert 7.3 < best_air <= 7.5


@pytest.mark.parametrize("language", TOOLS)
def test_the_boiler_is_run_as_in_python(language, best_air, guarded_server, checkout, sh):
    require_toolchain(language)
    folder = checkout / "clients" / language
    [program] = blocks(PAGE, language)
    name = program.split()[1]  # in the comment that opens it
    (folder / name).write_text(program.replace(ADDRESS, guarded_server.url))
    (folder / "boiler.json").write_text(*blocks(PAGE, "json"))
    [script] = [block for block in blocks(PAGE, "sh") if name in block.split()]
    outcome = sh(script, folder, ASKTELL_TOKEN=guarded_server.token)
    assert outcome.returncode == 0, outcome.stderr
    assert float(outcome.stdout) == pytest.approx(best_air, abs=0.05)


@pytest.mark.parametrize("language", TOOLS)
def test_an_example_follows_the_peak_across_a_change(language, guarded_server, checkout, sh):
    require_toolchain(language)
    settings = {"URL": guarded_server.url, "ASKTELL_TOKEN": guarded_server.token}
    outcome = sh(EXAMPLES[language], checkout / "clients" / language, **settings)
    assert outcome.returncode == 0, outcome.stderr
    found = re.fullmatch(
        r"best after 150: (\S+) (\S+)\nbest after 300: (\S+) (\S+)\n", outcome.stdout
    )
    assert list(map(float, found.groups())) == pytest.approx([30, 60, 40, 50], abs=1)
