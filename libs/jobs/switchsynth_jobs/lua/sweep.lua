-- Note that a worker is alive, and repair what faults left behind. Returns {ids interrupted, ids to publish}.
local worker, lease, retention = unpack(ARGV)
local BATCH = 200
local PUBLISH_GRACE = 2000

local function due(key, time, limit) return redis.call('ZRANGEBYSCORE', key, '-inf', time, 'LIMIT', 0, limit) end

-- If nobody has swept for a while, Redis may have been away, and healthy workers could not renew: give them time.
if redis.call('ZCOUNT', WORKERS, now - lease / 2 - 1000, '+inf') == 0 then
  for _, id in ipairs(due(LEASES, now + lease / 2, -1)) do redis.call('ZADD', LEASES, now + lease / 2, id) end
end
redis.call('ZADD', WORKERS, now, worker)
redis.call('ZREMRANGEBYSCORE', WORKERS, '-inf', now - WORKER_SILENCE)

local interrupted = due(LEASES, now, BATCH)
for _, id in ipairs(interrupted) do retry_or_fail(id, 'the worker stopped answering', retention) end

for _, id in ipairs(due(EXPIRIES, now, BATCH)) do forget(id) end

-- Fewer messages than queued jobs means that some were lost. Messages are taken in order, so the jobs that lost
-- theirs become the oldest. Publishing only the shortfall keeps a long queue from filling with duplicates.
local shortfall = redis.call('ZCARD', QUEUED) - redis.call('LLEN', BROKER_QUEUE)
local unpublished = shortfall > 0 and due(QUEUED, now - PUBLISH_GRACE, math.min(shortfall, BATCH)) or {}
for _, id in ipairs(unpublished) do redis.call('ZADD', QUEUED, now, id) end

return { interrupted, unpublished }
