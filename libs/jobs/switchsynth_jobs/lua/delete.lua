-- Forget a job in any status.
local id, owner = unpack(ARGV)

if get(id, 'owner') ~= owner then return 0 end
forget(id)
return 1
