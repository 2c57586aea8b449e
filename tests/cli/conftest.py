import io
import shlex
import sys
from pathlib import Path

import pytest

from fastham.cli._main import main


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Runs a line, and returns its standard output, or its standard error if it should fail."""
    monkeypatch.chdir(tmp_path)
    examples = Path(__file__).parents[2] / "examples"

    def call(line, given="", status=0):
        data = given.encode() if isinstance(given, str) else given
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        found = main([word.replace("@", f"{examples}/") for word in shlex.split(line)])
        call.out, call.err = capsys.readouterr()
        assert found == status, call.err
        return call.err if status else call.out

    return call
