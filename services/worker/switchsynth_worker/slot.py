"""One pool process's work: claim a job, watch its solver, and record the outcome."""

import contextlib
import secrets
import time
from collections.abc import Callable
from typing import TypeVar

import structlog
from redis.exceptions import RedisError
from tenacity import RetryCallState, Retrying, retry_if_exception_type, wait_fixed

from switchsynth.model.result import Progress
from switchsynth_jobs.leases import Claim, Crashed, Failed, HandedBack, Leases, Outcome, Succeeded
from switchsynth_jobs.settings import MEGABYTE, Settings
from switchsynth_worker.solver_loop import SMALLER_PROBLEM, BestSoFar
from switchsynth_worker.solver_process import SolverProcess

WATCH_SECONDS = 0.05
RENEW_SECONDS = 0.25
RETRY_SECONDS = 0.25
OVERTIME_SECONDS = 2.0  # past the time limit, for a method to check and return its best result by itself
LEFTOVER_BYTES = 128 * MEGABYTE

T = TypeVar("T")

log = structlog.get_logger()


class Slot:
    """Runs one job at a time, and keeps its solver process warm for the next."""

    def __init__(self, settings: Settings, stopping: Callable[[], bool]) -> None:
        self._settings = settings
        self._stopping = stopping
        self._leases = Leases(settings)
        self._solver: SolverProcess | None = None

    def run(self, job_id: str) -> None:
        """Make one attempt at the job, if it is still queued."""
        if self._stopping():
            return  # the sweep publishes it again
        token = secrets.token_hex(16)
        with structlog.contextvars.bound_contextvars(job_id=job_id):
            if claim := self._insist(lambda: self._leases.claim(job_id, token)):
                log.info("job started", attempt=claim.attempt)
                self._attempt(claim)

    def _attempt(self, claim: Claim) -> None:
        started = time.monotonic()
        solver = self._ready_solver()
        memory_allowed_after = solver.resident_bytes + LEFTOVER_BYTES
        solver.start(claim)
        try:
            outcome = self._watch(claim, solver)
        except SystemExit:  # SIGTERM reached this process too, as when a service manager stops the whole group
            solver.kill()
            with contextlib.suppress(RedisError):
                self._leases.settle(claim, HandedBack())
            raise
        # Memory that a large job leaves behind must not count against the next.
        if not solver.idle or solver.resident_bytes > memory_allowed_after:
            solver.kill()
        self._record(claim, outcome, time.monotonic() - started)

    def _ready_solver(self) -> SolverProcess:
        if self._solver is not None and not self._solver.idle:
            self._solver.kill()
            self._solver = None
        self._solver = self._solver or SolverProcess(self._settings.limits)
        return self._solver

    def _watch(self, claim: Claim, solver: SolverProcess) -> Outcome | None:
        """Follow the solver until the attempt is over. None means that the job is no longer ours."""
        deadline = time.monotonic() + claim.time_limit + OVERTIME_SECONDS
        renewal = time.monotonic() + RENEW_SECONDS
        best: Outcome = Failed(f"The time limit of {claim.time_limit:g} s passed before any result. Raise time_limit.")
        progress = None
        while True:
            report = solver.receive(WATCH_SECONDS)
            if isinstance(report, Progress):
                progress = report
            elif isinstance(report, BestSoFar):
                best = report.outcome
            elif report is not None:
                return report
            if time.monotonic() > deadline and not solver.has_news:
                return best
            if interruption := self._interruption(solver):
                return interruption
            if time.monotonic() > renewal:
                if not self._still_ours(claim, progress):
                    return None
                progress, renewal = None, time.monotonic() + RENEW_SECONDS

    def _interruption(self, solver: SolverProcess) -> Outcome | None:
        cap = self._settings.max_solver_mb
        if solver.resident_bytes > cap * MEGABYTE:
            return Failed(
                f"The solver needed more than its {cap} MB of memory. "
                f"{SMALLER_PROBLEM}, or raise SWITCHSYNTH_MAX_SOLVER_MB."
            )
        return HandedBack() if self._stopping() else None

    def _still_ours(self, claim: Claim, progress: Progress | None) -> bool:
        try:
            return self._leases.renew(claim, progress)
        except RedisError:
            return True  # solve on through an outage: the token decides afterwards

    def _record(self, claim: Claim, outcome: Outcome | None, seconds: float) -> None:
        status = outcome and self._insist(lambda: self._leases.settle(claim, outcome))
        if status is None:
            log.info("job dropped", reason="cancelled, deleted or taken over")
        elif isinstance(outcome, Succeeded):
            log.info("job succeeded", verdict=outcome.verdict, seconds=round(seconds, 3))
        elif isinstance(outcome, HandedBack):
            log.info("job handed back")
        elif isinstance(outcome, Failed):
            log.warning("job failed", reason=outcome.error)
        elif isinstance(outcome, Crashed):
            log.warning("solver crashed", reason=outcome.reason, status=status)

    def _insist(self, call: Callable[[], T]) -> T | None:
        """Repeat a call until Redis is back, or give up with None because the worker is stopping."""
        return Retrying(
            retry=retry_if_exception_type(RedisError),
            wait=wait_fixed(RETRY_SECONDS),
            stop=lambda _: self._stopping(),
            before_sleep=_log_first_failure,
            retry_error_callback=lambda _: None,
        )(call)


def _log_first_failure(state: RetryCallState) -> None:
    if state.attempt_number == 1 and state.outcome:
        log.warning("waiting for Redis", reason=str(state.outcome.exception()))
