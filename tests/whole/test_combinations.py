"""A quick sample of the generated requests; scripts/combinations.py runs thousands."""

from collections import Counter

from scripts.combinations import answer


def test_every_generated_request_is_answered():
    endings = Counter(answer(seed) for seed in range(60))
    assert set(endings) == {"certified", "refuted", "inconclusive", "simulated", "refused"}
