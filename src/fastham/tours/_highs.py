"""A linear or integer program that grows between solves, on HiGHS, and can be interrupted."""

from __future__ import annotations

import threading
from typing import TYPE_CHECKING, Any

import numpy as np

from fastham._errors import FasthamError
from fastham.inputs._tours import Floats, Indices
from fastham.runtime._run import Run
from fastham.runtime._threads import TICK

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array

TOLERANCE = 2e-6  # HiGHS drops a branch that promises no more than 1e-6
WORST_COST = -1e12  # lower costs are raised to this, which only loosens a bound


def scale_for(size: float) -> float:
    """A power of two that makes the solver's tolerance a thousandth of a tie among `size`."""
    return (
        float(2.0 ** np.clip(np.ceil(np.log2(1e8) - np.log2(size)), -1000, 1000)) if size else 1.0
    )


class Program:
    """Maximise costs . x, with bounds on x and on the rows of a sparse matrix times x."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        """Start with rows that have these bounds, and no columns."""
        import highspy

        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._optimal = highspy.HighsModelStatus.kOptimal
        self.configure(output_flag=False, threads=1)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self._highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), [], [])
        self._stop = stop = threading.Event()

        def poll(event: Any) -> None:
            if stop.is_set():
                event.interrupt()

        self._poll, self._integer = poll, False
        self._highs.cbSimplexInterrupt.subscribe(poll)
        self._highs.cbIpmInterrupt.subscribe(poll)

    def configure(self, **options: object) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)

    def add_columns(self, costs: Floats, lower: Floats, upper: Floats, matrix: csc_array) -> None:
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        self._highs.addCols(len(costs), np.maximum(costs, WORST_COST), lower, upper, *entries)

    def add_rows(self, lower: Floats, upper: Floats, matrix: csr_array) -> None:
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        self._highs.addRows(len(lower), lower, upper, *entries)

    def make_integer(self, count: int, *, heuristics: bool = True) -> None:
        """Restrict the first `count` columns to integers.

        Without `heuristics`, which a good start makes idle, small programs take a third the time.
        """
        if not heuristics:
            names = "rins", "rens", "root_reduced_cost", "feasibility_jump"
            self.configure(**{f"mip_heuristic_run_{name}": False for name in names})
            self.configure(mip_heuristic_effort=0.0, mip_allow_restart=False)
        self._highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
        self.configure(mip_rel_gap=0.0, mip_improving_solution_save=True)
        self._highs.cbMipInterrupt.subscribe(self._poll)
        self._integer = True

    def _run(self, run: Run) -> bool:
        """Solve in a thread, which Ctrl-C or the time limit leaves to stop at its next poll."""
        errors: list[BaseException] = []

        def work() -> None:
            try:
                self._highs.run()
            except BaseException as error:
                errors.append(error)

        run.check()
        worker = threading.Thread(target=work, name="fastham")
        try:
            worker.start()
            while worker.is_alive():
                worker.join(TICK)
                run.check()
        except BaseException:
            self._stop.set()
            raise
        if errors:
            raise errors[0]
        return bool(self._highs.getModelStatus() == self._optimal)

    def solve(self, run: Run, start: Indices | None = None) -> Floats:
        """An optimal x. The program must be feasible; `start` is a solution of an integer one."""
        for presolve in ("choose", "off", "on"):  # numerical trouble seldom strikes twice
            if start is not None:
                self._highs.setSolution(len(start), np.arange(len(start)), start.astype(float))
            self.configure(presolve=presolve)
            if self._run(run):
                return np.array(self._highs.getSolution().col_value)
            status = self._highs.modelStatusToString(self._highs.getModelStatus())
            self._highs.clearSolver()
        raise FasthamError(f"HiGHS could not solve a feasible program; its status is {status!r}")

    def duals(self) -> Floats:
        return np.array(self._highs.getSolution().row_dual)

    def value(self) -> float:
        """The optimum of a linear program, or the solver's bound on that of an integer one."""
        info = self._highs.getInfo()
        return float(info.mip_dual_bound if self._integer else info.objective_function_value)

    def solutions(self) -> list[Floats]:
        """The integer solutions that the last solve met on its way."""
        return [np.array(saved.col_value) for saved in self._highs.getSavedMipSolutions()]
