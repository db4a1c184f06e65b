-- Cancel a job that has not finished. Its worker, if any, finds its token void and kills the solver.
local id, owner, retention = unpack(ARGV)

if get(id, 'owner') ~= owner then return nil end
if not get(id, 'finished_at') then finish(id, 'cancelled', retention) end
return summary(id)
