"""The chunk runner: sums a job on threads or an executor, with limits, progress and checkpoints."""

from contextlib import nullcontext
from itertools import chain

from fastham.runtime._run import Run
from fastham.runtime._tally import Job, Tally
from fastham.runtime._threads import drain

INLINE_SECONDS = 5e-4  # starting and joining two threads takes about 0.2 ms


def sum_chunks(job: Job, run: Run) -> list[int]:
    """The sum of all of `job`'s chunks."""
    checkpoint = run.checkpoint
    with nullcontext(Tally()) if checkpoint is None else checkpoint.recording(job) as tally:

        def tick() -> None:
            run.check()
            run.report(tally.done, job.count)
            if checkpoint is not None:
                checkpoint.tick()

        def work(index: int) -> None:
            tally.add(index, index + 1, job.function(*job.arguments, index))

        tick()
        pending = chain.from_iterable(tally.gaps(job.count))
        if job.seconds < INLINE_SECONDS or job.count == 1:
            for index in pending:
                work(index)
        elif run.executor is not None:
            from fastham.runtime._executors import Batches, farm_out

            farm_out(Batches(job, tally), run.executor, tick)
        else:
            drain(pending, work, min(run.threads, job.count), tick)
    run.report(job.count, job.count)
    return tally.state[1]
