"""`fastham info`."""

import platform
from argparse import ArgumentParser, Namespace

from fastham import __version__
from fastham.cli._options import add_json
from fastham.cli._output import answer, answer_json
from fastham.runtime import _isa
from fastham.runtime._machine import available_memory, available_threads
from fastham.runtime._units import size


def configure_info(parser: ArgumentParser) -> None:
    add_json(parser)


def run_info(args: Namespace) -> None:
    supported, threads, memory = _isa.supported(), available_threads(), available_memory()
    python, system = platform.python_version(), f"{platform.system()} {platform.machine()}"
    if args.json:
        build = {"version": __version__, "instruction_set": _isa.NAME}
        machine = {"instruction_sets": supported, "threads": threads, "memory": memory}
        return answer_json(build | machine | {"python": python, "platform": system})
    answer(f"version: {__version__}")
    answer(f"instruction set: {_isa.NAME} (available: {', '.join(supported)})")
    answer(f"threads: {threads}")
    answer(f"available memory: {size(memory)}")
    answer(f"python: {python} on {system}")
