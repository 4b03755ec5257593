#!lua
-- Replace a rule, unless any rule has changed since it was read. Returns whether it did.
-- KEYS: rules, their meta, the schedule, then the delivery keys to remove, if any.
-- ARGV: its id, the rule, the version that was read, a new version.
if redis.call('HGET', KEYS[2], 'version') ~= ARGV[3] then return 0 end
redis.call('HSET', KEYS[1], ARGV[1], ARGV[2])
redis.call('HSET', KEYS[2], 'version', ARGV[4])
if #KEYS > 3 then
  redis.call('ZREM', KEYS[3], ARGV[1])
  redis.call('UNLINK', unpack(KEYS, 4))
end
return 1
