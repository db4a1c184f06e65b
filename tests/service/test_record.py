"""The scripts that change a job's state, on a real server and in orders that live processes rarely hit."""

import asyncio
import time

import pytest
from redis import Redis

from switchsynth_jobs import record
from switchsynth_jobs.broker import create_celery, publish
from switchsynth_jobs.leases import Crashed, HandedBack, Leases, Succeeded
from switchsynth_jobs.settings import Settings
from switchsynth_jobs.store import JobStore, StoreFullError, UnknownJobError
from tests.stack import eventually

OWNER = "owner"
DONE = Succeeded(b"{}", "certified")


class Service:
    """Both sides of the record, called in the order that a test dictates."""

    def __init__(self, redis_url, **settings):
        self.settings = Settings(redis=redis_url, **settings)
        self.leases = Leases(self.settings)
        self.redis = Redis.from_url(redis_url)

    def ask(self, method, *arguments):
        async def call():
            store = JobStore(self.settings)
            try:
                return await getattr(store, method)(OWNER, *arguments)
            finally:
                await store.close()

        return asyncio.run(call())

    def submit(self, key=None, size=2):
        return self.ask("submit", record.Submission(b" " * size, "print", "analysis", None, 1.0), key)[0].id


@pytest.fixture
def service(redis_url):
    return Service(redis_url, lease_seconds=2)


def test_a_second_delivery_finds_nothing_to_claim_but_a_repeated_claim_is_harmless(service):
    job_id = service.submit()
    claim = service.leases.claim(job_id, "first")
    assert service.leases.claim(job_id, "second") is None
    assert service.leases.claim(job_id, "first") == claim
    assert service.ask("read", job_id).attempts == 1


def test_only_the_current_token_writes_a_result_and_only_once(service):
    job_id = service.submit()
    stale = service.leases.claim(job_id, "stale")
    service.leases.settle(stale, Crashed("it died"))
    current = service.leases.claim(job_id, "current")
    assert not service.leases.renew(stale, None)
    assert service.leases.settle(stale, DONE) is None
    assert service.leases.settle(current, DONE) == "succeeded"
    assert service.leases.settle(current, Succeeded(b"[]", "refuted")) is None
    assert service.ask("read", job_id).verdict == "certified"


@pytest.mark.parametrize("ending", ["cancel", "delete"])
def test_a_late_result_does_not_revive_a_job(service, ending):
    job_id = service.submit()
    claim = service.leases.claim(job_id, "token")
    service.ask(ending, job_id)
    assert service.leases.settle(claim, DONE) is None
    assert not service.redis.hexists(record.job_key(job_id), "result")


def test_handing_back_never_uses_up_the_attempts(service):
    job_id = service.submit()
    for token in "abcde":
        assert service.leases.settle(service.leases.claim(job_id, token), HandedBack()) == "queued"
    assert service.ask("read", job_id).attempts == 0


def test_a_lease_that_ran_out_while_nobody_could_renew_it_gets_a_grace(service):
    claim = service.leases.claim(service.submit(), "token")
    time.sleep(2.1)
    assert service.leases.sweep("worker").interrupted == []
    assert service.leases.renew(claim, None)


def test_the_sweep_publishes_a_job_whose_message_was_lost_and_no_other(service):
    lost, waiting = service.submit(), service.submit()
    celery = create_celery(service.settings)
    assert publish(celery, waiting)
    assert eventually(lambda: service.leases.sweep("worker").unpublished, "the sweep") == [lost]
    assert publish(celery, lost)
    assert service.leases.sweep("worker").unpublished == []


def test_an_expired_job_leaves_nothing_behind_but_the_totals(redis_url):
    service = Service(redis_url, retention_days=1e-7)
    job_id, unfinished = service.submit(key="once"), service.submit()
    service.leases.settle(service.leases.claim(job_id, "token"), DONE)
    time.sleep(0.05)
    service.leases.sweep("worker")
    with pytest.raises(UnknownJobError):
        service.ask("read", job_id)
    service.ask("delete", unfinished)
    assert sorted(service.redis.keys()) == [b"switchsynth:totals", b"switchsynth:workers"]
    figures = service.leases.figures()
    assert (figures.stored_bytes, set(figures.stored.values())) == (0, {0})


def test_a_full_store_refuses_jobs_until_one_is_deleted(redis_url):
    service = Service(redis_url, max_stored_mb=1)
    job_id = service.submit(size=600_000)
    with pytest.raises(StoreFullError):
        service.submit(size=600_000)
    service.ask("delete", job_id)
    service.submit(size=600_000)


def test_a_record_from_a_later_version_is_not_misread(service):
    job_id = service.submit()
    service.redis.hset(record.job_key(job_id), "format", record.FORMAT + 1)
    with pytest.raises(record.UnknownFormatError, match="Upgrade"):
        service.ask("read", job_id)


def test_the_embedded_server_writes_each_change_to_disk_and_never_evicts(service):
    expected = {"appendonly": "yes", "appendfsync": "always", "maxmemory-policy": "noeviction", "port": "0"}
    assert service.redis.config_get(*expected) == expected
