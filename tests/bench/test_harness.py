import json
import runpy
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from toy_cases import CASES

from fastham import InputError
from fastham.bench import _report, _runner
from fastham.bench._runner import Measurement, faults, measure, run_case, select
from fastham.cli._main import main

TOYS = {case.name: case for case in CASES}


@pytest.fixture
def toys(monkeypatch):
    for area in list(_runner.AREAS):
        monkeypatch.delitem(_runner.AREAS, area)
    monkeypatch.setitem(_runner.AREAS, "toys", "toy_cases")
    monkeypatch.setattr(_runner, "REPEAT_FOR", 0.01)


def test_real_cases_are_well_formed():
    cases = [case for _, case in select(long=True)]
    assert len({case.name for case in cases}) == len(cases)
    assert all(case.size for case in cases if case.series)
    assert all(len({side.name for side in (c.ours, *c.peers)}) > len(c.peers) for c in cases)
    assert any(case.quick for case in cases)


def test_selection(toys):
    def names(*wanted, **options):
        return [case.name for _, case in select(wanted, **options)]

    assert names() == names("toys") == [name for name in TOYS if name != "stuck"]
    assert names(long=True) == list(TOYS)
    assert names("cubes", "stuck") == ["stuck", "n = 10", "n = 100"]
    with pytest.raises(InputError, match="'toy'"):
        names("toy")


def test_best_time_environment_and_absent_peer(toys):
    record = run_case("toys", TOYS["agreed"])
    ours, peer, absent = record["sides"]
    assert (ours["seconds"], record["note"], record["faults"]) == (1.0, "it is 7", [])
    assert 0 < peer["seconds"] < 1
    assert absent == {"name": "absent", "skipped": "a_peer_that_is_absent is not installed"}


def test_memory_leaves_out_the_input(toys):
    assert 45e6 < measure("toys", TOYS["hungry"], 0).memory < 60e6


def test_timeout_ends_the_side_and_its_programs(toys, monkeypatch, tmp_path):
    monkeypatch.setenv("TOY_PID", str(tmp_path / "pid"))
    assert measure("toys", TOYS["stuck"], 0) == Measurement("ours", over_seconds=0.1)
    try:
        sleeper = psutil.Process(int((tmp_path / "pid").read_text()))
        assert sleeper.status() == psutil.STATUS_ZOMBIE or sleeper.wait(5) is None
    except psutil.NoSuchProcess:
        pass


def test_missing_data_is_skipped_but_our_own_missing_module_fails(toys):
    assert run_case("toys", TOYS["no data"])["sides"] == [
        {"name": "ours", "skipped": "no such.tsp"}
    ]
    (fault,) = run_case("toys", TOYS["broken"])["faults"]
    assert "no_such_module" in fault


def test_answers_are_compared():
    ours, peer = Measurement("ours", 1.0, answer=7), Measurement("peer", 1.0, answer=8)
    case = TOYS["disputed"]
    assert faults(case, ours, [peer]) == ["disputed: ours answered 7, but peer answered 8"]
    assert not faults(replace(case, agree=lambda a, b: a + 1 == b), ours, [peer])
    assert "published value is 0" in faults(replace(case, expected=0), ours, [])[0]


def test_rounds_give_the_median_ratio_and_hide_no_fault(monkeypatch):
    def run(times, answers):
        sides = (Measurement("side", t, answer=a) for t, a in zip(times, answers, strict=True))
        monkeypatch.setattr(_runner, "measure", lambda *_: next(sides))
        return run_case("toys", replace(TOYS["disputed"], rounds=3))

    record = run([1, 9, 2, 2, 4, 8], [7] * 6)
    assert [side["seconds"] for side in record["sides"]] == [4, 8]
    assert record["note"] == "median of 3 rounds, from 1.00 to 9.00"
    assert run([1, 9, 2, 2, 4, 8], [7, 7, 7, 8, 7, 7])["faults"]


def test_table():
    sides = [
        {"name": "ours", "seconds": 0.002, "memory": 10},
        {"name": "slow", "seconds": 2.5, "memory": 3e9},
        {"name": "stuck", "over_seconds": 30},
    ]
    assert _report.table([{"case": "job", "sides": sides, "note": "", "faults": []}]) == (
        "| Case | Side  |      Time | Memory |  Time ratio | Note |\n"
        "| ---- | ----- | --------: | -----: | ----------: | ---- |\n"
        "| job  | ours  |   2.00 ms | < 1 MB |             |      |\n"
        "|      | slow  |    2.50 s |   3 GB |       1,250 |      |\n"
        "|      | stuck | over 30 s |        | over 15,000 |      |"
    )


def test_publishing_keeps_prose_and_other_rows_and_withholds_faults(toys, tmp_path, capsys):
    pytest.importorskip("matplotlib")
    publish = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "publish.py"))["main"]
    for folder in "benchmarks", "docs":
        (tmp_path / folder).mkdir()
    page = tmp_path / "docs" / "performance.md"
    page.write_text(
        "Before.\n<!-- begin machine --><!-- end machine -->\n"
        "<!-- begin toys -->\nstale\n<!-- end toys -->\nAfter.\n"
    )
    assert publish(["n = 10"], tmp_path) == 0
    assert publish(["n = 100", "disputed"], tmp_path) == 1
    assert "peer answered 8" in capsys.readouterr().err
    text = page.read_text()
    for part in "Before.", "After.", "1.00 ms", "1.00 s", "n^3.00", "(images/cubes.png)", "numpy":
        assert part in text
    assert "stale" not in text
    assert "disputed" not in text
    assert (tmp_path / "docs" / "images" / "cubes.png").read_bytes().startswith(b"\x89PNG")


def test_command_runs_the_short_suite(toys, tmp_path, capsys):
    assert main(["bench", "--output", str(tmp_path / "out.json")]) == 0
    assert "skipped: a_peer_that_is_absent is not installed" in capsys.readouterr().out
    report = json.loads((tmp_path / "out.json").read_text())
    assert [record["case"] for record in report["records"]] == ["agreed"]
    assert report["machine"]["threads"] >= 1


def test_command_fails_when_answers_differ(toys, capsys):
    assert main(["bench", "disputed", "--json"]) == 1
    out, err = capsys.readouterr()
    assert json.loads(out)["records"][0]["faults"][0] in err


def test_command_lists_cases_and_refuses_bad_arguments(toys, tmp_path, capsys):
    assert main(["bench", "--list"]) == 0
    assert "toys: stuck (long)" in capsys.readouterr().out
    assert main(["bench", "nothing"]) == 2
    assert main(["bench", "-o", str(tmp_path / "no" / "folder")]) == 2
    assert "[1/" not in capsys.readouterr().err
