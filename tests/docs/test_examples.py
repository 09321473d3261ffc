"""A page's examples run, in order and from an empty folder, and print what the page shows.

An `sh` block must succeed. A `console` block has commands after `$ `, each above its output. A `text` block is the
output of the `python` block before it. A `c` block is saved under the name in its first comment.
"""

import contextlib
import io
import re
import shlex
import shutil
import subprocess

import openpyxl
import pytest
from click.testing import CliRunner

from railmpc.cli import main
from tests.docs.outputs import agrees
from tests.docs.pages import ROOT, blocks, prose

INSTALL = "python3 -m venv .venv && . .venv/bin/activate && pip install ."  # needs the network


def shell(command):
    """The output of a command that must succeed. railmpc runs in this process, to load its libraries only once."""
    program, *arguments = shlex.split(command, comments=True)
    if program == "railmpc":
        result = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert result.exit_code == 0, f"{command}\n{result.output}"
        return result.output
    if program == "make":  # `make test` would run this test again, so only look for the target
        command = shlex.join(["make", "--dry-run", "-C", str(ROOT), *arguments])
    if program in ("cc", "make") and not shutil.which(program):
        pytest.skip(f"needs {program}")
    done = subprocess.run(command, shell=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout}"
    return done.stdout


def python(code):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, {})
    return printed.getvalue()


def outputs(page, folder):
    """Runs a page, and yields each output that it shows beside the real one."""
    printed = None
    for language, text in blocks(page):
        if language == "sh":
            for command in text.splitlines():
                if command != INSTALL:
                    shell(command)
        elif language == "console":
            for example in re.split(r"^\$ ", text, flags=re.MULTILINE)[1:]:
                command, _, shown = example.partition("\n")
                yield shown, shell(command)
        elif language == "python":
            printed = python(text)
        elif language == "c":
            (folder / re.match(r"/\* (\S+) \*/", text)[1]).write_text(text)
        else:
            assert language == "text" and printed is not None, f"nothing checks this block:\n{text}"
            yield text, printed


@pytest.mark.parametrize("name", ["README.md", "docs/tutorial.md", "docs/commands.md"])
def test_a_page_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pairs = list(outputs(ROOT / name, tmp_path))
    wrong = [f"{name} shows\n{shown}but the output is\n{real}" for shown, real in pairs if not agrees(shown, real)]
    assert pairs and not wrong, "\n".join(wrong)


def test_the_tutorial_shows_its_whole_spreadsheet():
    table = re.search(r"^\| Position.*?\n\n", prose(ROOT / "docs/tutorial.md"), re.MULTILINE | re.DOTALL)[0]
    shown = [[cell.strip() for cell in row.split("|")[1:-1]] for row in table.splitlines() if row.startswith("| ")]
    note, *rows = openpyxl.load_workbook(ROOT / "examples/coast.xlsx").active.values
    assert "assumed" in note[0]
    assert shown == [["" if cell is None else str(cell) for cell in row] for row in rows]


SHOWN = "Leg  Stages  Energy\n  0     120   15.00\nLate  +0.1 s\nFlash  40,000 bytes\n"


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("15.00", "15.09", True),
        ("120", "65", True),
        ("+0.1", "-0.2", True),
        ("40,000", "21,500", True),
        ("15.00", "15.50", False),
        ("120", "12", False),
        ("+0.1", "+2.0", False),
        ("  0 ", "  1 ", False),
        ("Energy", "Work", False),
        ("bytes\n", "bytes\nWarning\n", False),
    ],
)
def test_outputs_may_differ_only_by_tuning(old, new, same):
    assert agrees(SHOWN, SHOWN.replace(old, new)) == same


def test_dots_stand_only_for_further_lines():
    assert agrees("a\n...\n", "a\nb\nc\n")
    assert not agrees("a\n...\n", "a\n")
    assert not agrees("a\n...\n", "b\nc\n")
