"""Every example in the docstrings, the README and the manual."""

import doctest
import os
import pkgutil
import re
import shutil
import subprocess
import sysconfig
from importlib import import_module
from pathlib import Path

import pytest

import fastham

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setenv("PATH", sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"])


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=[page.name for page in pages])


def run(tests):
    results = [doctest.DocTestRunner(optionflags=FLAGS).run(test) for test in tests]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


def test_docstrings():
    found = pkgutil.walk_packages(fastham.__path__, "fastham.")
    # Not the compiled modules, some of which this processor may be unable to run.
    names = [m.name for m in found if ".kernels." not in m.name and "__main__" not in m.name]
    finder = doctest.DocTestFinder()
    tests = [test for name in names for test in finder.find(import_module(name))]
    public = [name for name in fastham.__all__ if name != "compat"]
    run(tests + [test for name in public for test in finder.find(getattr(fastham, name), name)])


@pages_with("python")
def test_python_blocks(page):
    assert all(block.startswith(">>> ") for block in blocks(page, "python"))
    text = "\n".join(blocks(page, "python"))
    run([doctest.DocTestParser().get_doctest(text, {}, page.name, str(page), 0)])


@pytest.mark.skipif(os.name != "posix", reason="the examples are written for a POSIX shell")
@pages_with("console")
def test_console_blocks(page):
    for step in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.M)[1:]:
        command, _, expected = step.partition("\n")
        done = subprocess.run(command, shell=True, capture_output=True, text=True, check=False)
        assert done.returncode == 0, (command, done.stderr)
        assert doctest.OutputChecker().check_output(expected, done.stdout, FLAGS), (command, done)


@pytest.mark.parametrize("page", PAGES, ids=[page.name for page in PAGES])
def test_links_and_named_files_exist(page):
    text = page.read_text(encoding="utf-8")
    links = re.findall(r"\]\((?!https?:)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
    sources = {path.as_posix() for path in ROOT.glob("src/**/*.*")}
    named = re.findall(r"`((?:\w+/)*_\w+\.pyx?|(?:\w+/)*\w+\.pxi)`", text)
    assert [n for n in named if not any(source.endswith("/" + n) for source in sources)] == []
