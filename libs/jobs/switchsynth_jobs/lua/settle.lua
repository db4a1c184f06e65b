-- End an attempt, under the current token only. The arguments after the fourth depend on the outcome.
local id, token, retention, outcome = unpack(ARGV, 1, 4)

if get(id, 'token') ~= token then return nil end
if outcome == 'handed_back' then
  set(id, 'attempts', get(id, 'attempts') - 1)
  requeue(id)
elseif outcome == 'crashed' then
  retry_or_fail(id, ARGV[5], retention)
else
  set(id, unpack(ARGV, 5))
  count('bytes', redis.call('HSTRLEN', job_key(id), 'result'))
  finish(id, outcome, retention)
end
return get(id, 'status')
