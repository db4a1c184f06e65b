"""Celery, which only wakes a worker with a job's id. A lost or repeated message does no harm: Redis holds the truth."""

import ssl
from urllib.parse import parse_qs, urlsplit

import structlog
from celery import Celery
from kombu.exceptions import KombuError
from redis.exceptions import RedisError

from switchsynth_jobs.record import BROKER_QUEUE
from switchsynth_jobs.settings import Settings

TASK_NAME = "switchsynth.run"
PUBLISH_SECONDS = 1

log = structlog.get_logger()


def create_celery(settings: Settings) -> Celery:
    """The Celery app of the gateway and the worker alike."""
    url = _broker_url(settings.redis_url)
    celery = Celery("switchsynth", set_as_current=False)
    celery.conf.update(
        # Unlike broker_url, these two do not yield to a CELERY_BROKER_URL that was set for another program.
        broker_read_url=url,
        broker_write_url=url,
        broker_use_ssl={"ssl_cert_reqs": ssl.CERT_REQUIRED} if url.startswith("rediss:") else None,
        broker_transport_options={
            "ack_emulation": False,
            "max_retries": 0,
            "socket_connect_timeout": PUBLISH_SECONDS,
            "socket_timeout": PUBLISH_SECONDS,
        },
        accept_content=["json"],
        task_default_queue=BROKER_QUEUE,
        task_ignore_result=True,
        task_publish_retry=False,
        # Leases redeliver. With late acknowledgement, a busy worker crashes whenever Redis restarts.
        task_acks_late=False,
        worker_cancel_long_running_tasks_on_connection_loss=True,  # touches only late ones; False logs a warning
        worker_disable_prefetch=True,
        worker_enable_remote_control=False,
        worker_prefetch_multiplier=1,
    )
    return celery


def publish(celery: Celery, job_id: str) -> bool:
    """Try once to wake a worker. If that fails, a later sweep tries again."""
    try:
        celery.send_task(TASK_NAME, args=[job_id], ignore_result=True)
    except (KombuError, RedisError, OSError) as error:
        log.warning("publish failed", job_id=job_id, reason=str(error))
        return False
    return True


def _broker_url(redis_url: str) -> str:
    """Kombu spells the address of a Unix socket differently from redis-py."""
    parts = urlsplit(redis_url)
    if parts.scheme != "unix":
        return redis_url
    [database] = parse_qs(parts.query).get("db", ["0"])
    return f"redis+socket://{parts.netloc}{parts.path}?virtual_host={database}"
