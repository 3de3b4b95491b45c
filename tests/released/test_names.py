"""What a released manual names is still there.

A line of names.txt has a public name, its arguments (with =), methods and attributes; or a command,
its flags and their choices. A release adds what its manual newly shows. A word is removed only
together with an upgrade step in the changelog.
"""

import inspect
import pydoc
import re
from pathlib import Path

import pytest

from skfda_density.cli import main
from skfda_density.densities import DensityWarning

LINES = Path(__file__).with_name("names.txt").read_text("utf-8").splitlines()
SHOWN = {name: set(words.split()) for name, words in (line.split(":") for line in LINES)}
COMMANDS = [name for name in SHOWN if name.startswith("skfda-density ")]


def offered(thing):
    members = {name: own for name, own in inspect.getmembers(thing) if not name.startswith("_")}
    methods = [own for own in members.values() if inspect.isroutine(own) and inspect.getmodule(own)]
    calls = methods if thing is DensityWarning else [thing, *methods]
    arguments = {f"{name}=" for call in calls for name in inspect.signature(call).parameters}
    # test_reference.py checks that these are the attributes that a fit leaves.
    fitted = re.findall(r"^    (\w+):", inspect.getdoc(thing).partition("Attributes:")[2], re.M)
    return {*members, *arguments, *fitted}


@pytest.mark.parametrize("name", [name for name in SHOWN if name not in COMMANDS])
def test_a_name_keeps_its_arguments_methods_and_attributes(name):
    thing = pydoc.locate(f"skfda_density.{name}")
    assert thing is not None
    assert SHOWN[name] - offered(thing) == set()


@pytest.mark.parametrize("command", COMMANDS)
def test_a_command_keeps_its_flags(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command.split()[1], "--help"])
    assert SHOWN[command] - set(re.findall(r"[\w-]+", capsys.readouterr().out)) == set()
