"""How the solves of a study are run: in turn or on an executor, and without those that are done already."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, Future, as_completed
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from orlicz.arguments import flag
from orlicz.errors import InputError
from orlicz.progress import progress_line
from orlicz.solvers.solution import Solution
from orlicz.transport.discretization import Size

_Entry = TypeVar("_Entry")


class Task(NamedTuple):
    """What sets one solve of a study apart from the others: the label of Φ, γ and the mesh."""

    phi: str
    gamma: float
    n: Size

    @classmethod
    def of(cls, problem: Any, n: Size) -> "Task":
        """Return the task of a continuous or a discrete problem."""
        return cls(problem.phi.label, problem.gamma, n)


@dataclass(frozen=True)
class Schedule:
    """Where the solves of a study run, and who hears of them.

    `done` holds what an earlier run found for the same problem and settings. `reuse` is told how many of this
    study's solves it has, and out of how many.
    """

    executor: Executor | None = None
    progress: bool = False
    callback: Callable[[Any], Any] | None = None
    done: Mapping[Task, Any] = field(default_factory=dict)
    reuse: Callable[[int, int], Any] = lambda *_: None

    def __post_init__(self) -> None:
        flag(self.progress, "progress")
        if self.callback is not None and not callable(self.callback):
            raise InputError(
                f"callback must be a function of the result so far, not {type(self.callback).__name__}."
            )
        if self.executor is not None and not isinstance(self.executor, Executor):
            raise InputError(
                f"executor must be a concurrent.futures.Executor, not {type(self.executor).__name__}. "
                "Pass ThreadPoolExecutor(), ProcessPoolExecutor() or Dask's client.get_executor()."
            )

    def run(
        self,
        work: Callable[..., _Entry],
        jobs: Sequence[tuple[Any, Size]],
        assemble: Callable[[list[_Entry]], Any],
        start_of: Callable[[_Entry], Solution] | None = None,
        lost: Callable[[Any, Size, Exception], _Entry] | None = None,
    ) -> Any:
        """Return `assemble` of ``work(problem, n, start)`` for all jobs.

        In turn, each job starts from `start_of` the last one before it that converged. If the executor loses
        a job, `lost` makes its entry. Without `lost` the study ends there, so the jobs are awaited in order.
        """
        tasks = [Task.of(*job) for job in jobs]
        entries = {k: self.done[task] for k, task in enumerate(tasks) if task in self.done}
        self.reuse(len(entries), len(jobs))
        waiting = [k for k in range(len(jobs)) if k not in entries]
        if not waiting:
            return assemble(list(entries.values()))

        def in_turn() -> Iterator[tuple[int, _Entry]]:
            for k in waiting:
                before = (start_of(entries[j]) for j in reversed(range(k))) if start_of else ()
                yield k, work(*jobs[k], next((start for start in before if start.converged), None))

        def side_by_side(executor: Executor) -> Iterator[tuple[int, _Entry]]:
            for k in waiting:
                futures[_submitted(executor, work, *jobs[k], None)] = k
            for future in as_completed(futures) if lost else futures:
                try:
                    entry = future.result()
                except Exception as error:
                    if lost is None:
                        raise
                    entry = lost(*jobs[futures[future]], error)
                yield futures[future], entry

        futures: dict[Future[_Entry], int] = {}
        with progress_line(self.progress) as show:
            try:
                show(f"{len(entries)} of {len(jobs)} solved")
                for k, entry in in_turn() if self.executor is None else side_by_side(self.executor):
                    entries[k] = entry
                    show(f"{len(entries)} of {len(jobs)} solved")
                    if self.callback is not None or len(entries) == len(jobs):
                        result = assemble([entries[j] for j in sorted(entries)])
                    if self.callback is not None:
                        self.callback(result)
            finally:
                for future in futures:
                    future.cancel()
        return result


def _submitted(executor: Executor, work: Callable[..., _Entry], *arguments: Any) -> Future[_Entry]:
    """Return the future of a job, which has failed already if the executor refuses it."""
    try:
        return executor.submit(work, *arguments)
    except Exception as error:
        refused: Future[_Entry] = Future()
        refused.set_exception(error)
        return refused
