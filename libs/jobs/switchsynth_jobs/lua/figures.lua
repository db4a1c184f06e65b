-- The names of the workers that swept lately, and the totals.
return { redis.call('ZRANGEBYSCORE', WORKERS, now - WORKER_SILENCE, '+inf'), redis.call('HGETALL', TOTALS) }
