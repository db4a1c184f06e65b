"""The gateway's side of the job record: submit, read, list, cancel, delete. Every call is asynchronous and bounded."""

import asyncio
import hashlib
import secrets
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from typing import Any

from redis.asyncio import BlockingConnectionPool, Redis
from redis.exceptions import RedisError

from switchsynth_jobs import record
from switchsynth_jobs.figures import Figures, read_figures
from switchsynth_jobs.models import JobList, JobSummary, Status
from switchsynth_jobs.settings import MEGABYTE, Settings

ANSWER_SECONDS = 1.5
SLOWEST_BYTES_PER_SECOND = 4 * MEGABYTE
DOWNLOAD_SECONDS = 30
CONNECTIONS = 32
RESUBSCRIBE_SECONDS = 0.5
ID_BYTES = 16


class UnavailableError(Exception):
    """Redis did not answer in time, or cannot serve now."""


class UnknownJobError(Exception):
    """There is no such job, or it is another owner's."""


class KeyReusedError(Exception):
    """The idempotency key belongs to a job with another body."""


class QueueFullError(Exception):
    """As many jobs are queued as the settings allow."""


class StoreFullError(Exception):
    """Requests and results take as much room as the settings allow."""


_REFUSALS = {b"key_reused": KeyReusedError, b"queue_full": QueueFullError, b"store_full": StoreFullError}


class JobStore:
    """Jobs as their owners see them. An owner is an opaque text that stands for an API key."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        pool = BlockingConnectionPool.from_url(settings.redis_url, max_connections=CONNECTIONS, socket_timeout=None)
        self._redis = Redis.from_pool(pool)

    async def close(self) -> None:
        """Drop the connections."""
        await self._redis.aclose()

    async def submit(
        self, owner: str, submission: record.Submission, idempotency_key: str | None
    ) -> tuple[JobSummary, bool]:
        """Store a job, or find the one with this key. Also says whether the job is new."""
        job_id = secrets.token_hex(ID_BYTES)
        idempotency = f"{owner}:{hashlib.sha256(idempotency_key.encode()).hexdigest()}" if idempotency_key else ""
        room = (self._settings.max_queued, self._settings.max_stored_mb * MEGABYTE)
        fields = ["kind", submission.kind, "time_limit", submission.time_limit]
        if submission.name is not None:
            fields += ["name", submission.name]
        outcome, *found = await self._run(
            "submit",
            *(job_id, owner, idempotency, submission.fingerprint, *room, submission.document, *fields),
            seconds=ANSWER_SECONDS + len(submission.document) / SLOWEST_BYTES_PER_SECOND,
        )
        if outcome in _REFUSALS:
            raise _REFUSALS[outcome]
        job = record.read_summary(found[0])
        return job, job.id == job_id

    async def read(self, owner: str, job_id: str) -> JobSummary:
        """The job without its result."""
        return _summary(await self._run("read", job_id, owner))

    async def result(self, job: JobSummary) -> bytes:
        """The JSON result of a job that has succeeded."""
        async with _answering_within(DOWNLOAD_SECONDS):
            document = await self._redis.hget(record.job_key(job.id), "result")
        if not isinstance(document, bytes):
            raise UnknownJobError
        return document

    async def page(self, owner: str, status: Status | None, limit: int, cursor: str | None) -> JobList:
        """Up to `limit` jobs, newest first, from where the previous page ended."""
        rows = await self._run("list", owner, status or "", cursor or "+inf", limit + 1)
        return JobList(
            jobs=[record.read_summary(values) for _, values in rows[:limit]],
            next_cursor=rows[limit - 1][0].decode() if len(rows) > limit else None,
        )

    async def cancel(self, owner: str, job_id: str) -> JobSummary:
        """Cancel the job unless it has finished, and return it either way."""
        return _summary(await self._run("cancel", job_id, owner, record.retention(self._settings)))

    async def delete(self, owner: str, job_id: str) -> None:
        """Forget the job, which also stops it."""
        if not await self._run("delete", job_id, owner):
            raise UnknownJobError

    async def figures(self) -> Figures:
        """The state of the whole service."""
        return read_figures(await self._run("figures"))

    async def changes(self) -> AsyncIterator[str]:
        """The id of each job that changes, for ever. Changes made while Redis is out of reach are missed."""
        while True:
            try:
                async with self._redis.pubsub(ignore_subscribe_messages=True) as subscription:
                    await subscription.subscribe(record.CHANGES_CHANNEL)
                    async for message in subscription.listen():
                        yield message["data"].decode()
            except (RedisError, OSError):
                await asyncio.sleep(RESUBSCRIBE_SECONDS)

    async def _run(self, script: str, *arguments: Any, seconds: float = ANSWER_SECONDS) -> Any:
        async with _answering_within(seconds):
            return await self._redis.register_script(record.lua_script(script))(args=arguments)


def _summary(values: list[bytes | None] | None) -> JobSummary:
    if values is None:
        raise UnknownJobError
    return record.read_summary(values)


@asynccontextmanager
async def _answering_within(seconds: float) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(seconds):
            yield
    except (RedisError, OSError) as error:  # a timeout is an OSError
        raise UnavailableError(repr(error)) from error
