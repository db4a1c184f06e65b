"""The layout of jobs in Redis, and the Lua scripts that change it. `lua/common.lua` lists the keys."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache
from importlib.resources import files

from pydantic import TypeAdapter

from switchsynth.model.errors import Fault
from switchsynth.model.result import Progress
from switchsynth_jobs.models import JobSummary
from switchsynth_jobs.settings import Settings

FORMAT = 1
PREFIX = "switchsynth:"
CHANGES_CHANNEL = f"{PREFIX}changes"
BROKER_QUEUE = f"{PREFIX}wake"
MAX_ATTEMPTS = 3
WORKER_SILENCE_SECONDS = 10
DURATION_BUCKETS = (0.01, 0.05, 0.1, 0.5, 1, 5, 10, 30, 60, 300, 1800)
SUMMARY_FIELDS = ("format", *JobSummary.model_fields)

FAULTS = TypeAdapter(list[Fault])


class UnknownFormatError(Exception):
    """The record was written by a later version of switchsynth."""


@dataclass(frozen=True)
class Submission:
    """A valid request, ready to be stored. `document` is its JSON in UTF-8, as the user wrote it."""

    document: bytes
    fingerprint: str
    kind: str
    name: str | None
    time_limit: float


def job_key(job_id: str) -> str:
    """The key of a job's hash."""
    return f"{PREFIX}job:{job_id}"


@cache
def lua_script(name: str) -> str:
    """The source of a script, behind the constants and functions that all of them share."""
    folder = files("switchsynth_jobs") / "lua"
    constants = f"""
        local FORMAT, PREFIX, CHANGES_CHANNEL = '{FORMAT}', '{PREFIX}', '{CHANGES_CHANNEL}'
        local BROKER_QUEUE, MAX_ATTEMPTS = '{BROKER_QUEUE}', {MAX_ATTEMPTS}
        local WORKER_SILENCE = {milliseconds(WORKER_SILENCE_SECONDS)}
        local DURATION_BUCKETS = {{{", ".join(map(str, DURATION_BUCKETS))}}}
        local SUMMARY_FIELDS = {{{", ".join(map(repr, SUMMARY_FIELDS))}}}
    """
    return constants + (folder / "common.lua").read_text("utf-8") + (folder / f"{name}.lua").read_text("utf-8")


def milliseconds(seconds: float) -> int:
    """A duration in the unit of the scripts."""
    return round(seconds * 1000)


def retention(settings: Settings) -> int:
    """How long a finished job is kept, in milliseconds."""
    return milliseconds(settings.retention_days * 24 * 3600)


def read_summary(values: Sequence[bytes | None]) -> JobSummary:
    """The public view of a record, from the values of its `SUMMARY_FIELDS`."""
    stored = {field: value.decode() for field, value in zip(SUMMARY_FIELDS, values, strict=True) if value is not None}
    if int(stored["format"]) > FORMAT:
        raise UnknownFormatError(f"The job is stored in format {stored['format']}. Upgrade this service to read it.")
    times = {field: _moment(value) for field, value in stored.items() if field.endswith("_at")}
    progress = Progress.model_validate_json(stored["progress"]) if "progress" in stored else None
    faults = FAULTS.validate_json(stored.get("faults", "[]"))
    absent = dict.fromkeys(JobSummary.model_fields)
    return JobSummary.model_validate(absent | stored | times | {"progress": progress, "faults": faults})


def _moment(stamp: str) -> datetime:
    return datetime.fromtimestamp(int(stamp) / 1000, UTC)
