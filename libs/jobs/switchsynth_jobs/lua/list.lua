-- An owner's newest jobs below a sequence number, each as {sequence number, summary}.
local owner, status, below, limit = unpack(ARGV)

local page = {}
local index = index_key(owner, status ~= '' and status)
for _, id in ipairs(redis.call('ZREVRANGEBYSCORE', index, '(' .. below, '-inf', 'LIMIT', 0, limit)) do
  table.insert(page, { get(id, 'sequence'), summary(id) })
end
return page
