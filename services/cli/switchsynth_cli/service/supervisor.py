"""`switchsynth serve`: start Valkey, the worker and the gateway, restart any that dies, and stop them in order."""

import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial

import httpx
import structlog
from pydantic import SecretStr
from redis.exceptions import RedisError

from switchsynth_cli.service.errors import StartError
from switchsynth_cli.service.listener import listen, url_of
from switchsynth_cli.service.part import Part, stop_together
from switchsynth_cli.service.valkey import embedded_valkey, warn_if_unsafe
from switchsynth_jobs.leases import Leases
from switchsynth_jobs.logs import configure_logs
from switchsynth_jobs.settings import Settings

WATCH_SECONDS = 0.1
PROBE_SECONDS = 1.0
NO_KEYS = dict.fromkeys(("SWITCHSYNTH_API_KEYS", "SWITCHSYNTH_API_KEY"), "")
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")

log = structlog.get_logger()


class _StopRequest:
    """True once Ctrl-C, SIGTERM or a hang-up has come."""

    def __init__(self) -> None:
        self._received = False
        numbers = [signal.SIGINT, signal.SIGTERM]
        if signal.getsignal(signal.SIGHUP) is not signal.SIG_IGN:  # as it is under nohup
            numbers.append(signal.SIGHUP)
        for number in numbers:
            signal.signal(number, lambda *_: setattr(self, "_received", True))

    def __bool__(self) -> bool:
        return self._received


def supervise(settings: Settings) -> None:
    """Run the service until told to stop. Raises StartError."""
    configure_logs("serve")
    stop = _StopRequest()
    with ExitStack() as running:
        listener = running.enter_context(listen(settings))
        parts: list[Part] = []
        if settings.redis:
            _require_outside_redis(settings)
        else:
            valkey = running.enter_context(embedded_valkey(settings.data))
            settings = settings.model_copy(update={"redis": SecretStr(valkey.url)})
            parts.append(Part("Valkey", valkey.command, {}))
            running.callback(stop_together, *parts)  # runs last: the worker needs it to hand jobs back
            advice = f"See valkey.log in {settings.data / 'store'}."
            _await_start(lambda: _redis_error(settings) is None, parts, stop, advice)

        environment = _environment(settings)
        python, fd = [sys.executable, "-m"], listener.fileno()
        worker = Part("worker", [*python, "switchsynth_worker"], environment | NO_KEYS)
        gateway = Part("gateway", [*python, "switchsynth_api", str(fd)], environment, [fd])
        running.callback(stop_together, worker, gateway)
        parts += [worker, gateway]

        url = url_of(listener)
        with httpx.Client(base_url=url, headers={"Host": "localhost"}, timeout=PROBE_SECONDS, trust_env=False) as http:
            _await_start(partial(_is_ready, http), parts, stop, "See the messages above.")
        if not stop:
            print(f"switchsynth is ready at {url} (Ctrl-C stops it)", flush=True)
        while not stop:
            for part in parts:
                part.revive()
            time.sleep(WATCH_SECONDS)
        log.info("stopping")


def _environment(settings: Settings) -> dict[str, str]:
    """The parts read the same variables as we did, overlaid with what the flags changed."""
    return {
        **os.environ,
        **ONE_THREAD,
        "PYTHONSAFEPATH": "1",  # a user's numpy.py in the working folder is not to be imported
        "SWITCHSYNTH_HOST": settings.host,
        "SWITCHSYNTH_PORT": str(settings.port),
        "SWITCHSYNTH_WORKERS": str(settings.workers),
        "SWITCHSYNTH_REDIS": settings.redis_url,
        "SWITCHSYNTH_ALLOW_KEYLESS": str(settings.allow_keyless),
    }


def _await_start(is_ready: Callable[[], bool], parts: list[Part], stop: _StopRequest, advice: str) -> None:
    """A part that dies before it ever worked would only die again, so that ends the service."""
    while not stop and not is_ready():
        for part in parts:
            if part.fate:
                raise StartError(f"Could not start: the {part.name} process {part.fate}. {advice}")
        time.sleep(WATCH_SECONDS)


def _require_outside_redis(settings: Settings) -> None:
    if error := _redis_error(settings):
        raise StartError(f"Cannot use the outside Redis server: {error}")
    warn_if_unsafe(settings)


def _redis_error(settings: Settings) -> RedisError | None:
    try:
        Leases(settings).figures()
    except RedisError as error:
        return error
    return None


def _is_ready(http: httpx.Client) -> bool:
    try:
        return http.get("/readyz").is_success
    except httpx.TransportError:
        return False
