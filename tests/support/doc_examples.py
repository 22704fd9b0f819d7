"""Run the fenced blocks of a page in order, in a folder that holds only a copy of docs/.

- A `python` block is executed. The blocks of one page share their names.
- Each line of an `sh` block is a command, `irs-cellfree ...` or `python ...`. It must exit with 0,
  or with N if it ends in `# exits with N`. It may send its output to a file with `> FILE`.
- A `toml` or `python` block whose first line is only a file name, such as `# study.toml`, is saved
  under that name and not executed.
- Blocks in `text`, `matlab` or `math` are not run. Any other block that cannot run needs
  `<!-- not run: the reason -->` on the line before it.
"""

import importlib
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager, redirect_stdout
from pathlib import Path

import pytest

from tests.support.pages import blocks
from tests.support.paths import DOCS, ROOT
from validation import launcher

_NEVER_RUN = ("text", "matlab", "math")
_FILE_NAME = re.compile(r"# ([\w./-]+\.(?:py|toml))\n")
_EXPECTED_STATUS = re.compile(r"# exits with (\d+)$")
_SHELL_OPERATORS = {"&", "&&", "|", "||", ";", "<", ">", ">>"}


class ExampleError(Exception):
    """An example failed, or does not follow the convention."""


def run_page(page, folder):
    """Run a page's examples in an empty folder. Raise an error at the first one that fails."""
    shutil.copytree(DOCS, folder / "docs")
    names = {"__name__": "__main__"}
    with _working_in(folder):
        for block in blocks(page):
            if not block.is_marked_not_run and block.language not in _NEVER_RUN:
                _run_block(block, page, names)


@contextmanager
def _working_in(folder):
    """Work as a Python that was started in the folder, and forget its modules afterwards."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.syspath_prepend(folder)
        patch.setenv("PYTHONPATH", str(ROOT), prepend=os.pathsep)
        patch.setenv("MPLBACKEND", "agg")
        # "All cores" then means one. Starting workers would take longer than the examples do.
        patch.setenv("LOKY_MAX_CPU_COUNT", "1")
        try:
            yield
        finally:
            _forget_modules_in(folder)


def _forget_modules_in(folder):
    """Libraries stay loaded, since compiled ones cannot be imported twice."""
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if file and Path(file).is_relative_to(folder):
            del sys.modules[name]


def _run_block(block, page, names):
    place = f"{page.name}, block at line {block.line}"
    file_name = _FILE_NAME.match(block.text)
    if file_name and block.language in ("python", "toml"):
        _save(Path(file_name[1]), block.text)
    elif block.language == "python":
        source = "\n" * block.line + block.text  # so that a traceback shows the page's lines
        exec(compile(source, page, "exec"), names)
    elif block.language == "sh":
        for line in block.text.replace("\\\n", " ").splitlines():
            _run_line(line.strip(), place)
    else:
        raise ExampleError(f"{place}: it is neither run, saved nor marked as not run")


def _save(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text, encoding="utf-8")
    importlib.invalidate_caches()  # or an import may miss the new file


def _run_line(line, place):
    words = shlex.split(line, comments=True)
    if not words:
        return

    output_file = None
    if len(words) > 2 and words[-2] == ">":
        *words, _, output_file = words
    if words[0] not in (launcher.PROGRAM, "python") or _SHELL_OPERATORS.intersection(words):
        raise ExampleError(f"{place}: `{line}` is not one irs-cellfree or python command")

    stated = _EXPECTED_STATUS.search(line)
    expected = int(stated[1]) if stated else 0
    status = _exit_status(words, output_file)
    if status != expected:
        raise ExampleError(f"{place}: `{line}` exited with {status}, not {expected}")


def _exit_status(words, output_file):
    """Run a command. Ours run in this process, since starting Python takes seconds."""
    program, *arguments = words
    with ExitStack() as stack:
        output = None
        if output_file:
            output = stack.enter_context(open(output_file, "w", encoding="utf-8"))
            stack.enter_context(redirect_stdout(output))

        if program == "python":
            return subprocess.run([sys.executable, *arguments], stdout=output).returncode
        try:
            return launcher.main(arguments)
        except SystemExit as stop:  # from argparse, after --help or an unknown flag
            return stop.code
