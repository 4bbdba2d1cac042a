"""The manual's `console` and `pycon` examples run as printed, in a folder that holds `data`."""

import doctest
import os
import re
import shutil
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import click
import pytest
from support import DATA, ROOT

import ehsp
from ehsp.base.options import Options
from ehsp.cli.arguments import COMMANDS
from ehsp.cli.group import commands

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.name)
def test_console_examples(page):
    shutil.copytree(DATA, "data")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    for command, expected in re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", "".join(blocks(page, "console")), re.MULTILINE):
        done = subprocess.run(command, shell=True, capture_output=True, text=True, env=environment)
        assert done.returncode in (0, 10, 20), done.stderr
        assert doctest.OutputChecker().check_output(expected, done.stdout, doctest.ELLIPSIS), done.stdout


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "pycon")], ids=lambda page: page.name)
def test_python_examples(page):
    shutil.copytree(DATA, "data")
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0


def test_the_reference_names_every_flag_and_every_public_name():
    text = "".join(page.read_text() for page in PAGES)
    table = {option.name for option in fields(Options)}
    for name in COMMANDS:
        for parameter in commands.get_command(None, name).params:
            if isinstance(parameter, click.Option):
                flags = parameter.opts + (parameter.secondary_opts if parameter.name in table else [])
                assert any(f"`{flag}" in text for flag in flags), flags
    assert all(f"`{name}" in (ROOT / "docs/python.md").read_text() for name in ehsp.__all__)


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)


def test_the_stored_game_is_the_one_that_its_script_builds(monkeypatch):
    monkeypatch.syspath_prepend(DATA)
    import stones

    stored = ehsp.read(DATA / "stones.qdimacs")
    assert (stored.prefix, stored.clauses) == (stones.formula().prefix, stones.formula().clauses)
