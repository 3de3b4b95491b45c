"""Running the code blocks of a page of the manual from top to bottom."""

import re
import shlex

import pytest

from skfda_density.cli import main

BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def status_of(command):
    try:
        return main(shlex.split(command)[1:])
    except SystemExit as stop:
        return stop.code


def run_page(name, text):
    if "import rpy2" in text:
        pytest.importorskip("rpy2")
    scope = {"__name__": "example"}
    for language, code in BLOCK.findall(text):
        if language == "python":
            exec(compile(code, name, "exec"), scope)
        # The README's commands that install are run by .ci/run.
        for command in re.findall(r"^skfda-density .*", code, re.MULTILINE):
            assert status_of(command) == 0, command
