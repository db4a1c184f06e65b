-- Strike a worker that is stopping from the list of those alive.
return redis.call('ZREM', WORKERS, ARGV[1])
