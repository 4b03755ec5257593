#!lua flags=allow-oom
-- Take a rule's lease and return the documents of its next due deliveries; none if another worker has the lease.
-- KEYS: the rule's pending, failed, documents and lease.
-- ARGV: a token, the lease in milliseconds, the most to return, and 1 for just one digest: those due at one moment.
local clock = redis.call('TIME')
local through = clock[1] + clock[2] / 1e6
if ARGV[4] == '1' then
  local first = redis.call('ZRANGE', KEYS[1], 0, 0, 'WITHSCORES')[2]
  if first and tonumber(first) <= through then through = first end
end
local due = redis.call('ZRANGEBYSCORE', KEYS[1], '-inf', through, 'LIMIT', 0, ARGV[3])
if #due == 0 then return {} end
local holder = redis.call('GET', KEYS[4])
if holder and holder ~= ARGV[1] then return {} end
redis.call('SET', KEYS[4], ARGV[1], 'PX', ARGV[2])
return redis.call('HMGET', KEYS[3], unpack(due))
