#!lua flags=allow-oom
-- Queue deliveries and move the dispatch position, unless another worker has moved it. Returns whether it did.
-- A delivery that finds its rule's queue full fails at once.
--
-- KEYS: positions, rules, schedule, outcomes, then each rule's pending, failed, documents and lease.
-- ARGV: the position expected, the new one, the limit of a queue, then for each rule: its id, its count of
--       deliveries, and each one's member and document.
local call = redis.call
if (call('HGET', KEYS[1], 'dispatched') or '0') ~= ARGV[1] then return 0 end
call('HSET', KEYS[1], 'dispatched', ARGV[2])
local limit, clock = tonumber(ARGV[3]), call('TIME')
local now = clock[1] + clock[2] / 1e6

local at = 4
for key = 5, #KEYS, 4 do
  local rule, last = ARGV[at], at + 1 + 2 * tonumber(ARGV[at + 1])
  local pending, failed, documents = KEYS[key], KEYS[key + 1], KEYS[key + 2]
  if call('HEXISTS', KEYS[2], rule) == 1 then
    for item = at + 2, last, 2 do
      call('HSET', documents, ARGV[item], ARGV[item + 1])
      if call('ZCARD', pending) < limit then
        call('ZADD', pending, now, ARGV[item])
      else
        call('ZADD', failed, tonumber(ARGV[item]), ARGV[item])
        call('HINCRBY', KEYS[4], 'failed', 1)
      end
    end
    while call('ZCARD', failed) > limit do
      call('HDEL', documents, call('ZPOPMIN', failed)[1])
      call('HINCRBY', KEYS[4], 'dropped', 1)
    end
    call('ZADD', KEYS[3], 'LT', now, rule)
  end
  at = last + 1
end
return 1
