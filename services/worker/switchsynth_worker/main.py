"""Starting a worker: Celery's process pool, the task that fills a slot, and the sweep."""

import ctypes
import os
import socket
import warnings
from functools import partial
from multiprocessing.sharedctypes import RawValue
from typing import Any

import structlog
from celery import Celery, signals
from celery.exceptions import SecurityWarning
from celery.worker.consumer import Consumer
from celery.worker.state import maybe_shutdown
from kombu import Connection
from redis.exceptions import RedisError
from threadpoolctl import threadpool_limits

from switchsynth.solve import preload
from switchsynth_jobs.broker import TASK_NAME, create_celery, publish
from switchsynth_jobs.leases import Leases
from switchsynth_jobs.logs import configure_logs
from switchsynth_jobs.settings import Settings
from switchsynth_worker.slot import Slot

SWEEP_SECONDS = 1.0
RECONNECT_SECONDS = 1

log = structlog.get_logger()


def run_worker(settings: Settings) -> int:
    """Work until SIGTERM or Ctrl-C, then hand back the jobs in hand. Returns the exit code."""
    configure_logs("worker")
    celery = create_celery(settings)
    _load_solvers()
    name = f"{os.getpid()}@{socket.gethostname()}"
    sweeper = _Sweeper(name, Leases(settings), celery)

    stopping = RawValue(ctypes.c_bool)  # shared memory, which the pool's processes inherit
    slot = Slot(settings, lambda: stopping.value)  # and each of them gets its own copy of this

    @celery.task(name=TASK_NAME)
    def run(job_id: str) -> None:
        slot.run(job_id)

    signals.worker_shutting_down.connect(lambda **_: setattr(stopping, "value", True), weak=False)
    signals.setup_logging.connect(lambda **_: None, weak=False)  # a receiver makes Celery leave our logging alone
    warnings.filterwarnings("ignore", category=SecurityWarning)  # about pickle under root; we accept only JSON

    worker = celery.Worker(
        hostname=name,
        concurrency=settings.workers,
        consumer_cls=partial(_SweepingConsumer, sweeper=sweeper),
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    )
    log.info("worker starting", name=name, slots=settings.workers)
    worker.start()
    sweeper.retire()
    return 0 if stopping.value else worker.exitcode or 1


def _load_solvers() -> None:
    """Import before any fork, which then costs milliseconds. Thread pools do not survive a fork, so allow none."""
    os.environ["RAYON_NUM_THREADS"] = "1"
    preload()
    threadpool_limits(1)


class _Sweeper:
    """Runs in the worker's main process, so a worker counts as alive while its event loop turns."""

    def __init__(self, name: str, leases: Leases, celery: Celery) -> None:
        self._name, self._leases, self._celery = name, leases, celery

    def sweep(self) -> None:
        try:
            swept = self._leases.sweep(self._name)
        except RedisError as error:
            log.warning("sweep failed", reason=str(error))
            return
        for job_id in swept.interrupted:
            log.warning("lease expired", job_id=job_id)
        for job_id in swept.unpublished:
            if not publish(self._celery, job_id):
                break

    def retire(self) -> None:
        try:
            self._leases.retire(self._name)
        except RedisError as error:
            log.warning("could not sign off", reason=str(error))


class _SweepingConsumer(Consumer):
    """Celery's consumer, sweeping while it is connected."""

    def __init__(self, *arguments: Any, sweeper: _Sweeper, **options: Any) -> None:
        self._sweeper = sweeper
        super().__init__(*arguments, **options)

    def on_ready(self) -> None:
        super().on_ready()
        self._sweeper.sweep()

    def register_with_event_loop(self, hub: Any) -> None:
        super().register_with_event_loop(hub)
        hub.call_repeatedly(SWEEP_SECONDS, self._sweeper.sweep)  # Celery cancels it when the connection drops

    def ensure_connected(self, conn: Connection) -> Connection:
        """Retry for ever at a steady pace. Celery's own pauses grow to 30 s, which would delay recovery."""
        return conn.ensure_connection(
            errback=lambda error, _: log.warning("Redis is out of reach", reason=str(error)),
            interval_start=RECONNECT_SECONDS,
            interval_step=0,
            interval_max=RECONNECT_SECONDS,
            callback=maybe_shutdown,
        )
