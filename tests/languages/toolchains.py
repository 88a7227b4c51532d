"""What each language's client needs."""

import subprocess

from tests.tools import missing, require_tool

TOOLS = {
    "c": ["gcc"],
    "fortran": ["gcc", "gfortran"],
    "java": ["javac", "java"],
    "javascript": ["node"],
    "octave": ["octave-cli", "curl"],
    "shell": ["curl", "awk"],
}


def require_toolchain(language):
    for tool in TOOLS[language]:
        require_tool(tool)
    if "gcc" in TOOLS[language]:
        probe = subprocess.run(
            ["gcc", "-E", "-"], input=b"#include <curl/curl.h>", capture_output=True
        )
        if probe.returncode:
            missing("libcurl's development package")
