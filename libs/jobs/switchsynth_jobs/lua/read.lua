-- A job's summary, for its owner alone.
local id, owner = unpack(ARGV)

if get(id, 'owner') ~= owner then return nil end
return summary(id)
