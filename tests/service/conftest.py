"""Real processes for the service's tests."""

import subprocess

import pytest
from redis import Redis
from redis.exceptions import RedisError

from switchsynth_cli.service.valkey import embedded_valkey
from tests.stack import Stack, eventually


@pytest.fixture(scope="package")
def default_stack(tmp_path_factory):
    with Stack(tmp_path_factory.mktemp("default")) as stack:
        yield stack


@pytest.fixture
def stack(default_stack):
    """A service with default settings and one slot, which each test leaves free."""
    yield default_stack
    for status in ("queued", "running"):
        for job in default_stack.http.get("/v1/jobs", params={"status": status}).json()["jobs"]:
            default_stack.http.delete(f"/v1/jobs/{job['id']}")


@pytest.fixture
def redis_url(tmp_path):
    """An empty Valkey server with nothing attached to it."""
    with embedded_valkey(tmp_path / "valkey") as valkey, subprocess.Popen(valkey.command) as server:
        try:
            eventually(lambda: answers(valkey.url), "Valkey")
            yield valkey.url
        finally:
            server.kill()


def answers(url):
    try:
        with Redis.from_url(url) as redis:
            return redis.ping()
    except RedisError:
        return False
