"""Runs the examples of a Markdown page, in order, in a folder that holds a copy of `domains/`.

- A `console` block has `$ dypdl ...` lines, each followed by lines that its output must show in
  that order. `...` stands for any text, and `# exits with N` for an exit code other than 0.
  Any other program is run by the shell.
- In a `python` block, the comment after each `print(...)` is what it prints.
- A block with `title="NAME"` is written to that file.
"""

import contextlib
import io
import re
import shlex
import shutil
import subprocess
from pathlib import Path

from tests.support.commands import dypdl

ROOT = Path(__file__).parents[2]
_BLOCK = re.compile(r'(?ms)^```(\w+)(?: title="(.+?)")?\n(.*?)^```$')


def run_examples(page, folder, section=None):
    """Returns how many were run. `section` is a second-level heading; the default is all."""
    text = (ROOT / page).read_text()
    if section:
        text = text.split(f"\n## {section}\n")[1].split("\n## ")[0]
    shutil.copytree(ROOT / "domains", folder / "domains")
    names, count = {}, 0
    with contextlib.chdir(folder):
        for language, file, body in _BLOCK.findall(text):
            if file:
                Path(file).write_text(body)
            elif language == "python":
                _run_python(body, names)
                count += 1
            elif language == "console":
                for example in re.split(r"(?m)^\$ ", body)[1:]:
                    _run_command(*example.splitlines())
                    count += 1
    return count


def _run_python(code, names):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        exec(code, names)
    _expect(re.findall(r"(?m)^ *print\(.*\)  # (.*)$", code), out.getvalue(), code)


def _run_command(command, *expected):
    program, *arguments = shlex.split(command, comments=True)
    if program == "dypdl":
        code, out, err = dypdl(*arguments)
    else:
        ran = subprocess.run(command, shell=True, capture_output=True, text=True)
        code, out, err = ran.returncode, ran.stdout, ran.stderr
    stated = re.search(r"# exits with (\d)", command)
    assert code == (int(stated[1]) if stated else 0), f"{command}\n{err}{out}"
    _expect(expected, err + out, command)


def _expect(expected, output, example):
    lines = iter(output.splitlines())
    for wanted in expected:
        if wanted.strip() not in ("", "..."):
            pattern = ".*".join(map(re.escape, wanted.split("...")))
            found = any(re.fullmatch(pattern, line) for line in lines)
            assert found, f"{example}\nshould show\n{wanted}\nbut shows\n{output}"
