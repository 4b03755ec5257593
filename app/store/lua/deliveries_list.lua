#!lua flags=no-writes
-- A rule's deliveries after an alert id, in order, each as its document and when it is due (nil if it has failed).
-- KEYS: the rule's pending, failed, documents and lease. ARGV: the id, the most to return, a status or ''.
local call = redis.call
local after, most, members = tonumber(ARGV[1]), tonumber(ARGV[2]), {}
if ARGV[3] ~= 'pending' then members = call('ZRANGEBYSCORE', KEYS[2], '(' .. ARGV[1], '+inf', 'LIMIT', 0, most) end
if ARGV[3] ~= 'failed' then
  for _, member in ipairs(call('ZRANGE', KEYS[1], 0, -1)) do
    if tonumber(member) > after then members[#members + 1] = member end
  end
end
table.sort(members)
local found = {}
for i = 1, math.min(#members, most) do
  found[i] = {call('HGET', KEYS[3], members[i]), call('ZSCORE', KEYS[1], members[i])}
end
return found
