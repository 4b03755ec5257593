#!lua flags=allow-oom
-- Remove a rule and its deliveries. Returns whether it existed.
-- KEYS: rules, their meta, the schedule, then the rule's delivery keys. ARGV: its id, a new version.
if redis.call('HDEL', KEYS[1], ARGV[1]) == 0 then return 0 end
redis.call('HSET', KEYS[2], 'version', ARGV[2])
redis.call('ZREM', KEYS[3], ARGV[1])
redis.call('UNLINK', unpack(KEYS, 4))
return 1
