#!lua
-- The parts that have waited longest for a worker. Each comes up again after a while, unless it is being worked on.
-- KEYS: released parts. ARGV: how many, seconds until they come up again.
local time = redis.call('TIME')
local now = time[1] + time[2] / 1e6
local parts = redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', now, 'LIMIT', 0, ARGV[1])
for _, part in ipairs(parts) do redis.call('ZADD', KEYS[1], now + ARGV[2], part) end
return parts
