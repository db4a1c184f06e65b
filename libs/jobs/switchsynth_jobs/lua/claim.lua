-- Start a queued job under a lease. Repeating a claim whose answer was lost gives the same answer.
local id, token, lease = unpack(ARGV)

if get(id, 'status') == 'queued' then
  if not get(id, 'started_at') then observe('queue', now - get(id, 'created_at')) end
  leave_status(id)
  enter_status(id, 'running')
  set(id, 'token', token, 'started_at', now, 'attempts', get(id, 'attempts') + 1)
  redis.call('ZADD', LEASES, now + lease, id)
end
if get(id, 'token') ~= token then return nil end
return redis.call('HMGET', job_key(id), 'request', 'time_limit', 'attempts')
