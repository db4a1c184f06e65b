"""A store that version 0.1 wrote. Never regenerate these fixtures: every later version must open them as they are."""

import json
from pathlib import Path

from redis import Redis

import switchsynth
from switchsynth_jobs.models import Job
from tests.stack import Stack

FIXTURES = Path(__file__).parent / "format_1"
FAR_FUTURE = 4_102_444_800_000


def load_store(redis):
    """Put back each key, postponing only the expiry."""
    store = json.loads((FIXTURES / "store.json").read_text(encoding="utf-8"))
    for key, fields in store["hashes"].items():
        redis.hset(key, mapping=fields)
    for key, scores in store["sorted_sets"].items():
        redis.zadd(key, dict.fromkeys(scores, FAR_FUTURE) if key.endswith(":expiries") else scores)


def test_a_format_1_result_still_checks():
    assert switchsynth.check(json.loads((FIXTURES / "result.json").read_text(encoding="utf-8"))).ok


def test_format_1_jobs_are_read_and_the_unfinished_ones_are_finished(tmp_path, redis_url):
    with Redis.from_url(redis_url) as redis:
        load_store(redis)
    with Stack(tmp_path, redis=redis_url, lease_seconds=4) as stack:
        ids = {job["name"]: job["id"] for job in stack.http.get("/v1/jobs").json()["jobs"]}
        assert list(ids) == ["queued", "running", "cancelled", "succeeded"]

        stored = Job.model_validate(stack.job(ids["succeeded"]))
        assert (stored.status, stored.verdict, stored.attempts) == ("succeeded", "certified", 1)
        assert switchsynth.check(stored.result).ok
        assert stack.job(ids["cancelled"])["status"] == "cancelled"

        request = json.loads((FIXTURES / "request.json").read_text(encoding="utf-8"))
        repeated = stack.http.post("/v1/jobs", json=request, headers={"Idempotency-Key": "format-1"})
        assert repeated.json()["id"] == ids["succeeded"]

        resumed = [stack.finished(ids[name]) for name in ("queued", "running")]
        assert [(job["verdict"], job["attempts"]) for job in resumed] == [("certified", 1), ("certified", 2)]
    assert not stack.data.exists()  # an outside server needs no data folder
