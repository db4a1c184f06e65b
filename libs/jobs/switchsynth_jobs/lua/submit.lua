-- Write a new job as queued, unless its idempotency key is known or the service is full.
local id, owner, idempotency, fingerprint, max_queued, max_bytes, request = unpack(ARGV, 1, 7)

local earlier = idempotency ~= '' and redis.call('HGET', IDEMPOTENCY, idempotency)
if earlier then
  if get(earlier, 'fingerprint') ~= fingerprint then return { 'key_reused' } end
  return { 'accepted', summary(earlier) }
end
if redis.call('ZCARD', QUEUED) >= tonumber(max_queued) then return { 'queue_full' } end
if (redis.call('HGET', TOTALS, 'bytes') or 0) + #request > tonumber(max_bytes) then return { 'store_full' } end

local sequence = count('sequence', 1)
set(id, 'format', FORMAT, 'id', id, 'owner', owner, 'sequence', sequence, 'attempts', 0, 'created_at', now,
  'request', request, unpack(ARGV, 8))
if idempotency ~= '' then
  set(id, 'idempotency', idempotency, 'fingerprint', fingerprint)
  redis.call('HSET', IDEMPOTENCY, idempotency, id)
end
count('bytes', #request)
redis.call('ZADD', index_key(owner), sequence, id)
enter_status(id, 'queued')
redis.call('ZADD', QUEUED, now, id)
return { 'accepted', summary(id) }
