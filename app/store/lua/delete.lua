#!lua flags=allow-oom
-- Remove a symbol, whatever state it is in, and tell its subscribers.
-- KEYS: commit counter, the lane's writer, the partition's index, then the symbol's keys.
-- ARGV: symbol, channel, notice.
local removed = redis.call('ZREM', KEYS[3], ARGV[1]) + redis.call('DEL', unpack(KEYS, 4))
if removed > 0 then
  redis.call('DEL', KEYS[2])
  redis.call('PUBLISH', ARGV[2], string.format('%d:y:', redis.call('INCR', KEYS[1])) .. ARGV[3])
end
return removed
