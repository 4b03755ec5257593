#!lua
-- Put failed deliveries back in their rule's queue, as far as it has room, and return their count.
-- KEYS: schedule, then the rule's pending, failed, documents and lease.
-- ARGV: the rule's id, the limit of a queue, the lowest and the highest alert id.
local call = redis.call
local room = math.max(tonumber(ARGV[2]) - call('ZCARD', KEYS[2]), 0)
local members = call('ZRANGEBYSCORE', KEYS[3], ARGV[3], ARGV[4], 'LIMIT', 0, room)
local clock = call('TIME')
local now = clock[1] + clock[2] / 1e6
for _, member in ipairs(members) do
  call('ZREM', KEYS[3], member)
  call('ZADD', KEYS[2], now, member)
end
if #members > 0 then call('ZADD', KEYS[1], 'LT', now, ARGV[1]) end
return #members
