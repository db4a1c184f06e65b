"""Every error as RFC 9457 `application/problem+json`, with no trace and no secret."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus

import structlog
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from switchsynth.model.errors import Fault, RequestError
from switchsynth_jobs import store
from switchsynth_jobs.models import Problem
from switchsynth_jobs.record import UnknownFormatError

PROBLEM_TYPE = "application/problem+json"
RETRY_SOON = {"Retry-After": "2"}
METHODS = ("GET", "POST", "DELETE")

log = structlog.get_logger()


class ProblemError(Exception):
    """A refusal, with words that tell the user what to do."""

    def __init__(
        self, status: HTTPStatus, detail: str, headers: Mapping[str, str] | None = None, faults: Sequence[Fault] = ()
    ) -> None:
        super().__init__(status, detail)
        self.problem = Problem(title=status.phrase, status=status, detail=detail, faults=list(faults))
        self.headers = headers

    def response(self) -> Response:
        """The refusal as it is sent."""
        return Response(self.problem.model_dump_json(), self.problem.status, self.headers, PROBLEM_TYPE)


_STORE_PROBLEMS: dict[type[Exception], ProblemError] = {
    store.UnavailableError: ProblemError(
        HTTPStatus.SERVICE_UNAVAILABLE, "Redis is out of reach. Accepted jobs are safe; try again shortly.", RETRY_SOON
    ),
    store.UnknownJobError: ProblemError(
        HTTPStatus.NOT_FOUND, "There is no job with this id for this API key. It may have expired or been deleted."
    ),
    store.KeyReusedError: ProblemError(
        HTTPStatus.UNPROCESSABLE_ENTITY, "This Idempotency-Key was used with another body. Use a new key for a new job."
    ),
    store.QueueFullError: ProblemError(
        HTTPStatus.TOO_MANY_REQUESTS,
        "The queue is full. Submit fewer jobs at once, add workers, or raise SWITCHSYNTH_MAX_QUEUED.",
        RETRY_SOON,
    ),
    store.StoreFullError: ProblemError(
        HTTPStatus.INSUFFICIENT_STORAGE, "The store is full. Delete old jobs, or raise SWITCHSYNTH_MAX_STORED_MB."
    ),
}


def answer_errors_as_problems(app: FastAPI) -> None:
    """Install one handler for all errors. Starlette logs those that reach it as a bare `Exception`."""
    expected = (ProblemError, RequestError, RequestValidationError, HTTPException, ClientDisconnect, UnknownFormatError)
    for kind in (*expected, *_STORE_PROBLEMS, Exception):
        app.add_exception_handler(kind, _answer)


async def _answer(request: Request, error: Exception) -> Response:
    if isinstance(error, store.UnavailableError):
        log.warning("Redis is out of reach", reason=str(error))
    return _as_problem(request, error).response()


def _as_problem(request: Request, error: Exception) -> ProblemError:
    match error:
        case ProblemError():
            return error
        case RequestError():
            return ProblemError(HTTPStatus.UNPROCESSABLE_ENTITY, str(error), faults=error.faults)
        case RequestValidationError():
            said = [f"{item['loc'][0]} parameter {item['loc'][-1]!a:.60}: {item['msg']}" for item in error.errors()]
            return ProblemError(HTTPStatus.UNPROCESSABLE_ENTITY, "\n".join(said))
        case HTTPException():
            return _routing_problem(request, error)
        case ClientDisconnect():
            return ProblemError(HTTPStatus.BAD_REQUEST, "The body ended early.")
        case UnknownFormatError():
            return ProblemError(HTTPStatus.SERVICE_UNAVAILABLE, str(error), RETRY_SOON)
    unexpected = ProblemError(HTTPStatus.INTERNAL_SERVER_ERROR, "The service failed. Its log has the details.")
    return _STORE_PROBLEMS.get(type(error), unexpected)


def _routing_problem(request: Request, error: HTTPException) -> ProblemError:
    status, headers = HTTPStatus(error.status_code), dict(error.headers or {})
    if status is HTTPStatus.METHOD_NOT_ALLOWED:
        # Starlette names the methods of only the first route with this path.
        allowed = [method for method in METHODS if _is_routed(request, method)]
        headers["Allow"] = ", ".join(allowed)
    return ProblemError(status, f"{error.detail}. /docs lists the routes.", headers)


def _is_routed(request: Request, method: str) -> bool:
    scope = {**request.scope, "method": method}
    return any(route.matches(scope)[0] is Match.FULL for route in request.app.routes)
