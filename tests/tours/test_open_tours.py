import itertools
import json
import pickle
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from tour_cases import (
    assert_best,
    best_order,
    clusters,
    distances,
    great_circles,
    numbers,
    random_problem,
)

import fastham as fh
from fastham.cli._main import main
from fastham.formats.tours._output import read_result
from fastham.tours.checker._fields import Proof, Rejected
from fastham.tours.checker._tours import TourChecker
from fastham.tours.common import _problem
from fastham.tours.tunnels import _integer_program

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

POINTS = np.random.default_rng(0).random((12, 2))
KINDS_OF_ENDS = [(None, None), (3, None), (None, 5), (5, 3)]


def some_ends(random, n):
    cities = [*random.permutation(n).tolist(), *[0 if n else None] * 2]
    return tuple(city if random.random() < 0.5 else None for city in cities[:2])


@pytest.mark.parametrize("method", ["auto", "tunnels", "exact"])
@pytest.mark.parametrize("eps", [0, 0.03, 0.5])
@pytest.mark.parametrize("matrices", [True, False])
def test_against_dynamic_programming(method, eps, matrices, monkeypatch):
    monkeypatch.setattr(_problem, "MOST_IN_MATRIX", 3000 * matrices)
    random = np.random.default_rng([len(method), int(100 * eps), matrices])
    for n in [*range(10), 8, 9, 9]:
        function, problem, options, weights, sign = random_problem(random, n)
        start, end = ends = some_ends(random, n)
        tour = function(
            problem, closed=False, start=start, end=end, eps=eps, method=method, **options
        )
        assert_best(tour, weights, best_order(sign * weights, ends), eps, sign, ends)


def test_the_tunnel_program_with_a_hub(monkeypatch):
    monkeypatch.setattr(_integer_program, "CITIES_A_TUNNEL", 0)
    random, reached = np.random.default_rng(1), 0
    for ends in KINDS_OF_ENDS * 4:
        h = np.abs(numbers(random, 9, 3))
        v = h if random.random() < 0.7 else numbers(random, 9, 3)
        weights = (h[:, None] + v).min(axis=2)
        tour = fh.shortest_tour(fh.MinPlus(h, v), closed=False, start=ends[0], end=ends[1], eps=0)
        assert_best(tour, weights, best_order(-weights, ends), 0, -1, ends)
        reached += tour.certificate.get("checked", {}).get("kind") == "prices"
    assert reached > 3


@pytest.mark.parametrize("ends", KINDS_OF_ENDS)
@pytest.mark.parametrize("norm", [1, np.inf])
def test_the_papers_route(ends, norm):
    ends = tuple(None if end is None else end % 4 for end in ends)
    weights = distances(POINTS[:4], norm)
    options = {"closed": False, "start": ends[0], "end": ends[1], "norm": norm, "eps": 0.9}
    tour = fh.longest_tour(POINTS[:4], method="moments", **options)
    assert_best(tour, weights, best_order(weights, ends), 0.9, 1, ends)
    assert fh.longest_length(POINTS[:4], method="moments", **options) == (tour.length, tour.bound)


@pytest.mark.parametrize("n", [1, 2, 3])
def test_the_papers_route_on_the_fewest_cities(n):
    tour = fh.longest_tour(np.arange(n) ** 2, closed=False, method="moments", eps=0.5)
    assert (tour.length, tour.verify()) == ([0, 1, 7][n - 1], True)


@pytest.mark.parametrize("symmetric", [True, False])
def test_fixed_edges(symmetric):
    random, refused = np.random.default_rng(2), 0
    for n, method in itertools.product([*range(3, 10)] * 2, ["auto", "exact"]):
        weights = random.random((n, n))
        weights = weights + weights.T if symmetric else weights
        fixed = list(itertools.pairwise(random.permutation(n).tolist()))[:: random.integers(1, 4)]
        ends, problem = some_ends(random, n), fh.Weights(weights, fixed_edges=fixed)
        options = {"closed": False, "start": ends[0], "end": ends[1], "eps": 0, "method": method}
        if (best := best_order(weights, ends, fixed, symmetric)) > -np.inf:
            assert_best(fh.longest_tour(problem, **options), weights, best, 0, 1, ends)
        else:
            refused += 1
            with pytest.raises(fh.InputError, match="no tour has all the fixed edges"):
                fh.longest_tour(problem, **options)
    assert 0 < refused < 20


@pytest.mark.parametrize("ends", KINDS_OF_ENDS)
@pytest.mark.parametrize(
    ("points", "options", "kind"),
    [
        (np.random.default_rng(3).random((20_000, 2)), {}, "centre"),
        (clusters(20_000), {}, "prices"),
        (clusters(20_000), {"norm": 1}, "quadrants"),
        (clusters(4000, 10, width=1), {}, "cuts"),
        (clusters(4000, count=4, width=0), {"eps": 0}, None),
        (clusters(4000), {"norm": np.inf, "eps": 0}, None),
        (np.rint(clusters(4000, 3) * 1000), {"norm": 1, "eps": 0}, None),
    ],
)
def test_many_points(points, options, kind, ends):
    tour = fh.longest_tour(
        points, closed=False, start=ends[0], end=ends[1], time_limit=60, **options
    )
    assert tour.gap <= options.get("eps", 1e-3)
    assert tour.verify()
    assert kind in (None, tour.certificate["kind"])
    assert ends[0] in (None, tour.order[0]) and ends[1] in (None, tour.order[-1])


def test_a_path_along_a_line_has_its_known_length():
    # The longest path through 0, ..., n - 1 weighs floor(n^2 / 2) - 1 (OEIS A047838).
    assert fh.longest_tour(np.arange(1001), closed=False, eps=0).length == 1001**2 // 2 - 1
    assert fh.shortest_tour(np.arange(50), closed=False, start=20, eps=0).length == 20 + 49


def test_a_closed_tour_begins_at_its_start():
    cities = fh.Cities(POINTS, labels="abcdefghijkl")
    tour = fh.longest_tour(cities, start="e")
    assert (tour.closed, tour.order[0], tour.verify()) == (True, 4, True)
    assert tour.length == fh.longest_tour(cities).length


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"end": 2}, "closed=False"),
        ({"closed": 0}, "True or False"),
        ({"closed": False, "start": 2, "end": 2}, "cannot end where it starts"),
        *(({"closed": False, "start": city}, "from 0 to 11") for city in (12, -1, 1.0, True, "a")),
        ({"weight": "km"}, "only for a graph"),
        ({"directed": True}, "only for a graph"),
    ],
)
def test_bad_ends(options, words):
    with pytest.raises(fh.InputError, match=words):
        fh.longest_tour(POINTS, **options)


@pytest.mark.parametrize("eps", [0, 0.1, 1])
def test_a_result_stands_only_for_its_own_ends(eps):
    tour = fh.longest_tour(POINTS, closed=False, start=3, end=4, eps=eps)
    assert pickle.loads(pickle.dumps(tour)).verify()
    assert repr(tour).startswith("<Open tour of 12 cities")
    assert not replace(tour, order=tour.order[::-1]).verify()
    for ends in None, (4, 3), (3, 12), (3, -8), (3.0, 4), [3, 4], (3,):
        assert not replace(tour, _ends=ends).verify()
    assert not replace(tour, _ends=(None, None)).verify()  # whose best is longer


@pytest.mark.parametrize("ends", KINDS_OF_ENDS)
def test_no_changed_certificate_proves_less_than_the_truth(ends):
    nx = pytest.importorskip("networkx")
    random, points, kinds = np.random.default_rng(4), POINTS[:9], set()
    arcs = np.where(random.random((9, 9)) < 0.8, random.random((9, 9)), -np.inf)
    globe, h = fh.Cities(50 * points, metric="great-circle"), random.random((9, 3))
    cases = [(points, {"norm": p}, distances(points, p)) for p in (1, 2)]
    cases += [
        (globe, {}, great_circles(globe.points)),
        (fh.MaxPlus(h, -h), {}, (h[:, None] - h).max(2)),
    ]
    cases += [(nx.DiGraph(arcs), {}, arcs), (fh.Weights(arcs), {}, arcs)]
    for (problem, options, weights), eps in itertools.product(cases, [1, 0.08, 0]):
        tour = fh.longest_tour(
            problem, closed=False, start=ends[0], end=ends[1], eps=eps, **options
        )
        checker, best = TourChecker(tour._given, tour._norm, 1, ends), best_order(weights, ends)
        proof = tour.certificate.get("checked", tour.certificate)
        kinds.add(proof["kind"])
        for name, value in proof.items():
            for size in [0.01, 0.1, 1] * 3 * (getattr(value, "dtype", None) == np.float64):
                changed = value + size * best / 9 * random.normal(size=value.shape)
                with suppress(Rejected):
                    assert checker.bound(Proof({**proof, name: changed})) >= best * (1 - 1e-12)
    assert kinds == {"centre", "quadrants", "prices", "assignment", "cuts"}


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("c.csv").write_text("name,x,y\nA,0,0\nB,4,0\nC,4,3\nD,0,3\n")
    np.savetxt("p.csv", POINTS, delimiter=",")

    def run(line, status=0):
        assert main(line.split()) == status
        return "".join(capsys.readouterr())

    assert main(["tour", "c.csv", "--shortest", "--open", "--start", "A", "--end", "B"]) == 0
    assert "length 10\n" in (out := capsys.readouterr().out)
    assert out.endswith("order A D C B\n")
    record = json.loads(run("tour p.csv --open --start 1 --end 12 --json -o t.json"))
    assert (record["closed"], record["order"][0], record["order"][-1]) == (False, 0, 11)
    assert "longest open tour of 12 cities from row 0 to row 11" in run("tour p.csv --check t.json")
    assert "verified" in run("tour p.csv --check t.json --open --start 1 --end 12")
    assert "--end asks" in run("tour p.csv --check t.json --open --end 11", 2)
    assert "--start asks" in run("tour p.csv --check t.json --start 2", 2)
    text = Path("t.json").read_text()
    for old, new in ('"version": 2', '"version": 1'), ("false", "true"), ('"end": 11', '"end": 1'):
        Path("t.json").write_text(text.replace(old, new, 1))
        assert "does not hold" in run("tour p.csv --check t.json", 2)
    run("tour p.csv -o t.json")
    assert "--open asks" in run("tour p.csv --check t.json --open", 2)


@pytest.mark.parametrize("name", ["open", "great-circle"])
def test_stored_results_of_version_2_still_verify(name):
    path = Path(__file__).parent / "stored" / f"{name}.json"
    record = json.loads(path.read_text())  # with "input" added to what fastham wrote
    tour = read_result(path, fh.Cities(record["input"], metric=record.get("metric")))
    assert (record["version"], tour.verify(), tour.closed) == (2, True, name != "open")
