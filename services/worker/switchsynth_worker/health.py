"""`python -m switchsynth_worker.health`: exit 0 if a worker on this host has lately reached Redis, for containers."""

import socket

from redis.exceptions import RedisError

from switchsynth_jobs.leases import Leases
from switchsynth_jobs.settings import Settings


def complaint(settings: Settings) -> str | None:
    """What is wrong, if anything."""
    try:
        workers = Leases(settings).figures().workers
    except RedisError as error:
        return f"Redis is out of reach: {error}"
    alive = any(name.partition("@")[2] == socket.gethostname() for name in workers)
    return None if alive else "No worker on this host has reported lately."


if __name__ == "__main__":
    raise SystemExit(complaint(Settings()))
