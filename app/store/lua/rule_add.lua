#!lua
-- Store a rule under the next id, which is returned; nil if there is no room.
-- KEYS: rules, their meta. ARGV: the rule, a new version, the most rules.
if redis.call('HLEN', KEYS[1]) >= tonumber(ARGV[3]) then return nil end
local id = redis.call('HINCRBY', KEYS[2], 'last', 1)
redis.call('HSET', KEYS[1], id, ARGV[1])
redis.call('HSET', KEYS[2], 'version', ARGV[2])
return id
