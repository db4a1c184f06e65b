-- Shared by every script. Times are milliseconds on the clock of Redis, so workers' clocks need not agree.
--
--   job:<id>               hash    the record: the summary's fields, owner, request, result, token, ...
--   jobs:<owner>           sorted  an owner's ids, by sequence number
--   jobs:<owner>:<status>  sorted  the same, for one status
--   idempotency            hash    <owner>:<digest of the Idempotency-Key> -> id
--   queued                 sorted  ids, by when their message was last published
--   leases                 sorted  running ids, by the end of their lease
--   expiries               sorted  finished ids, by when they will be forgotten
--   workers                sorted  workers' names, by when they last swept
--   totals                 hash    the sequence number, bytes stored, and the figures of /metrics

local QUEUED, LEASES, EXPIRIES = PREFIX .. 'queued', PREFIX .. 'leases', PREFIX .. 'expiries'
local IDEMPOTENCY, WORKERS, TOTALS = PREFIX .. 'idempotency', PREFIX .. 'workers', PREFIX .. 'totals'

local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function job_key(id) return PREFIX .. 'job:' .. id end
local function get(id, field) return redis.call('HGET', job_key(id), field) end
local function set(id, ...) redis.call('HSET', job_key(id), ...) end
local function count(total, amount) return redis.call('HINCRBY', TOTALS, total, amount) end
local function summary(id) return redis.call('HMGET', job_key(id), unpack(SUMMARY_FIELDS)) end

local function index_key(owner, status)
  return PREFIX .. 'jobs:' .. owner .. (status and ':' .. status or '')
end

local function stored_bytes(id)
  return redis.call('HSTRLEN', job_key(id), 'request') + redis.call('HSTRLEN', job_key(id), 'result')
end

local function observe(histogram, milliseconds)
  count(histogram .. ':sum', math.max(0, milliseconds))
  for _, bound in ipairs(DURATION_BUCKETS) do
    if milliseconds <= bound * 1000 then return count(histogram .. ':' .. bound, 1) end
  end
  count(histogram .. ':+Inf', 1)
end

-- Take the job out of all that belongs to its present status. This also voids a worker's token.
local function leave_status(id)
  local status = get(id, 'status')
  redis.call('ZREM', index_key(get(id, 'owner'), status), id)
  for _, key in ipairs({ QUEUED, LEASES, EXPIRIES }) do redis.call('ZREM', key, id) end
  redis.call('HDEL', job_key(id), 'token', 'progress')
  count('stored:' .. status, -1)
  redis.call('PUBLISH', CHANGES_CHANNEL, id)
end

local function enter_status(id, status)
  set(id, 'status', status)
  redis.call('ZADD', index_key(get(id, 'owner'), status), get(id, 'sequence'), id)
  count('stored:' .. status, 1)
end

local function finish(id, status, retention)
  if get(id, 'status') == 'running' then observe('run', now - get(id, 'started_at')) end
  leave_status(id)
  enter_status(id, status)
  set(id, 'finished_at', now, 'expires_at', now + retention)
  redis.call('ZADD', EXPIRIES, now + retention, id)
  count('finished:' .. status .. ':' .. (get(id, 'verdict') or 'none'), 1)
end

-- Its score of 0 puts the job first in line for the sweep, which publishes it.
local function requeue(id)
  leave_status(id)
  enter_status(id, 'queued')
  redis.call('ZADD', QUEUED, 0, id)
end

local function retry_or_fail(id, reason, retention)
  count('interrupted', 1)
  if tonumber(get(id, 'attempts')) < MAX_ATTEMPTS then return requeue(id) end
  set(id, 'error', 'Gave up after ' .. MAX_ATTEMPTS .. ' attempts. In the last one, ' .. reason .. '.')
  finish(id, 'failed', retention)
end

local function forget(id)
  leave_status(id)
  redis.call('ZREM', index_key(get(id, 'owner')), id)
  local idempotency = get(id, 'idempotency')
  if idempotency then redis.call('HDEL', IDEMPOTENCY, idempotency) end
  count('bytes', 0 - stored_bytes(id))
  redis.call('UNLINK', job_key(id))
end

