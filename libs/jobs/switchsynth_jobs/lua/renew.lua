-- Tell a worker whether it still holds the job; if so, extend the lease and pass on any progress.
local id, token, lease, progress = unpack(ARGV)

if get(id, 'token') ~= token then return 0 end
-- Workers ask often, to notice a cancel. Most calls write nothing, and so cost no fsync.
if redis.call('ZSCORE', LEASES, id) - now < 0.9 * lease then redis.call('ZADD', LEASES, now + lease, id) end
if progress ~= '' then
  set(id, 'progress', progress)
  redis.call('PUBLISH', CHANGES_CHANNEL, id)
end
return 1
