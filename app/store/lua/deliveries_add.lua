#!lua flags=allow-oom
-- Queue deliveries and move the dispatch position, unless another worker has moved it. Returns whether it did.
-- A delivery that finds its rule's queue full fails at once. Those of one digest are due at one moment.
--
-- KEYS: positions, rules, schedule, outcomes, then each rule's pending, failed, documents, lease, digest and standing.
-- ARGV: the position expected, the new one, the limit of a queue, then for each rule: its id, the seconds that
--       a digest gathers for, its count of deliveries, and each one's member, document and change of standing:
--       '+' or '-' and a field, or nothing.
local call = redis.call
if (call('HGET', KEYS[1], 'dispatched') or '0') ~= ARGV[1] then return 0 end
call('HSET', KEYS[1], 'dispatched', ARGV[2])
local limit, clock = tonumber(ARGV[3]), call('TIME')
local now = clock[1] + clock[2] / 1e6

local at = 4
for key = 5, #KEYS, 6 do
  local rule, gathering, last = ARGV[at], tonumber(ARGV[at + 1]), at + 2 + 3 * tonumber(ARGV[at + 2])
  local pending, failed, documents, _, digest, standing = unpack(KEYS, key, key + 5)
  if call('HEXISTS', KEYS[2], rule) == 1 then
    local due = now
    if gathering > 0 then
      due = tonumber(call('GET', digest) or 0)
      if due <= now or due > now + gathering then
        due = now + gathering
        call('SET', digest, due)
      end
    end
    for item = at + 3, last, 3 do
      local sign, field = string.sub(ARGV[item + 2], 1, 1), string.sub(ARGV[item + 2], 2)
      if sign == '+' then call('HSET', standing, field, ARGV[item + 1]) end
      if sign == '-' then call('HDEL', standing, field) end
      call('HSET', documents, ARGV[item], ARGV[item + 1])
      if call('ZCARD', pending) < limit then
        call('ZADD', pending, due, ARGV[item])
      else
        call('ZADD', failed, tonumber(ARGV[item]), ARGV[item])
        call('HINCRBY', KEYS[4], 'failed', 1)
      end
    end
    while call('ZCARD', failed) > limit do
      call('HDEL', documents, call('ZPOPMIN', failed)[1])
      call('HINCRBY', KEYS[4], 'dropped', 1)
    end
    call('ZADD', KEYS[3], 'LT', due, rule)
  end
  at = last + 1
end
return 1
