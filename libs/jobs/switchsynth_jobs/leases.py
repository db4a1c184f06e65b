"""The worker's side of the job record: claim, renew, settle, sweep. Calls raise `RedisError` while Redis is away."""

from dataclasses import dataclass, field
from typing import Any

from redis import Redis

from switchsynth.model.errors import Fault
from switchsynth.model.result import Progress
from switchsynth_jobs import record
from switchsynth_jobs.figures import Figures, read_figures
from switchsynth_jobs.models import Status
from switchsynth_jobs.settings import Settings

SOCKET_SECONDS = 2


@dataclass(frozen=True)
class Claim:
    """One attempt at a job. Only the holder of the current token can change the job."""

    job_id: str
    token: str
    request: bytes
    time_limit: float
    attempt: int


@dataclass(frozen=True)
class Succeeded:
    """There is a result, here as JSON."""

    result: bytes
    verdict: str | None


@dataclass(frozen=True)
class Failed:
    """Another attempt would end the same way."""

    error: str
    faults: list[Fault] = field(default_factory=list)


@dataclass(frozen=True)
class Crashed:
    """The solver process died, which uses up an attempt. `reason` is a clause in lower case."""

    reason: str


@dataclass(frozen=True)
class HandedBack:
    """The worker is stopping, which uses up no attempt."""


Outcome = Succeeded | Failed | Crashed | HandedBack


@dataclass(frozen=True)
class Swept:
    """The ids of jobs whose lease had run out, and of queued jobs that need a new message."""

    interrupted: list[str]
    unpublished: list[str]


class Leases:
    """Jobs as workers see them."""

    def __init__(self, settings: Settings) -> None:
        self._lease = record.milliseconds(settings.lease_seconds)
        self._retention = record.retention(settings)
        self._redis = connect(settings)

    def claim(self, job_id: str, token: str) -> Claim | None:
        """Start the job, unless it is no longer queued. Safe to repeat with the same token."""
        found = self._run("claim", job_id, token, self._lease)
        if found is None:
            return None
        request, time_limit, attempt = found
        return Claim(job_id, token, request, float(time_limit), int(attempt))

    def renew(self, claim: Claim, progress: Progress | None) -> bool:
        """Extend the lease. False once the job was cancelled, deleted, or given to another worker."""
        news = progress.model_dump_json() if progress else ""
        return bool(self._run("renew", claim.job_id, claim.token, self._lease, news))

    def settle(self, claim: Claim, outcome: Outcome) -> Status | None:
        """End the attempt and return the job's new status, or None if the token is void. Safe to repeat."""
        status = self._run("settle", claim.job_id, claim.token, self._retention, *_arguments(outcome))
        return None if status is None else Status(status.decode())

    def sweep(self, worker: str) -> Swept:
        """Announce this worker, requeue abandoned jobs, forget expired ones, and find those without a message."""
        interrupted, unpublished = self._run("sweep", worker, self._lease, self._retention)
        return Swept([job_id.decode() for job_id in interrupted], [job_id.decode() for job_id in unpublished])

    def retire(self, worker: str) -> None:
        """Withdraw this worker's announcement."""
        self._run("retire", worker)

    def figures(self) -> Figures:
        """The state of the whole service."""
        return read_figures(self._run("figures"))

    def _run(self, script: str, *arguments: Any) -> Any:
        return self._redis.register_script(record.lua_script(script))(args=arguments)


def connect(settings: Settings) -> Redis:
    """A blocking client that gives up quickly, so that its caller stays in control."""
    return Redis.from_url(settings.redis_url, socket_timeout=SOCKET_SECONDS, socket_connect_timeout=SOCKET_SECONDS)


def _arguments(outcome: Outcome) -> list[str | bytes]:
    match outcome:
        case Succeeded(result, verdict):
            return [Status.SUCCEEDED, "result", result, *(["verdict", verdict] if verdict else [])]
        case Failed(error, faults):
            return [Status.FAILED, "error", error, "faults", record.FAULTS.dump_json(faults)]
        case Crashed(reason):
            return ["crashed", reason]
        case HandedBack():
            return ["handed_back"]
