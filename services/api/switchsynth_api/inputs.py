"""What the job routes read from an HTTP request: its body, headers and parameters."""

import re
from http import HTTPStatus
from typing import Annotated

from fastapi import Depends, Header, Path, Request
from pydantic import BaseModel, ConfigDict, Field

from switchsynth_api.gateway import CurrentGateway
from switchsynth_api.problems import ProblemError
from switchsynth_jobs.models import Status
from switchsynth_jobs.settings import MEGABYTE

_JSON_TYPE = re.compile(r"application/([\w.-]+\+)?json\s*(;.*)?", re.IGNORECASE)
_WAIT = re.compile(r"(?:^|[,;])\s*wait\s*(?:=([^,;]*)|(?=$|[,;]))", re.IGNORECASE)
_SECONDS = re.compile(r"[0-9]+(\.[0-9]*)?")

JobId = Annotated[str, Path(alias="id", description="The id that the submission returned.")]
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any text. Sent again with the same body, it returns the same job; with another body, 422.",
    ),
]


class ListOptions(BaseModel):
    """Which jobs to list."""

    model_config = ConfigDict(extra="forbid")

    status: Status | None = None
    limit: int = Field(default=50, ge=1, le=1000)
    cursor: str | None = Field(default=None, pattern=r"^[0-9]{1,15}$", description="A page's `next_cursor`.")


async def _wait_seconds(
    request: Request,
    gateway: CurrentGateway,
    _documented: Annotated[
        str | None,
        Header(alias="Prefer", description="`wait=N` holds the answer until the job has finished, up to N seconds."),
    ] = None,
) -> float:
    preference = _WAIT.search(",".join(request.headers.getlist("prefer")))  # the header may come more than once
    if preference is None:
        return 0
    seconds = (preference[1] or "").strip(' \t"')
    if not _SECONDS.fullmatch(seconds):
        raise ProblemError(HTTPStatus.UNPROCESSABLE_ENTITY, "Give the header Prefer in seconds, as `Prefer: wait=30`.")
    return min(float(seconds), gateway.settings.max_wait_seconds)


WaitSeconds = Annotated[float, Depends(_wait_seconds)]


async def read_body(request: Request, max_mb: float) -> bytes:
    """The body of a submission, which is refused as soon as it is known to be too large."""
    if not _JSON_TYPE.fullmatch(request.headers.get("content-type", "")):
        advice = "Send the header `Content-Type: application/json`. With curl, use --json in place of -d."
        raise ProblemError(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, advice)
    if request.headers.get("content-encoding", "identity").lower() != "identity":
        raise ProblemError(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, "Send the body uncompressed, with no Content-Encoding.")
    _refuse_over(int(request.headers.get("content-length", 0)), max_mb)
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        _refuse_over(len(body), max_mb)
    return bytes(body)


def _refuse_over(size: int, max_mb: float) -> None:
    if size > max_mb * MEGABYTE:
        raise ProblemError(
            HTTPStatus.REQUEST_ENTITY_TOO_LARGE,
            f"The body is over the limit of {max_mb:g} MB. Reduce the states or modes, drop indentation and "
            "needless digits, or raise SWITCHSYNTH_MAX_BODY_MB.",
        )
