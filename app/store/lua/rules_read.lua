#!lua flags=no-writes
-- The rules' version, their highest id ever, and the rules; nil if the version is ARGV[1].
-- KEYS: rules, their meta.
local meta = redis.call('HMGET', KEYS[2], 'version', 'last')
local version = meta[1] or ''
if version == ARGV[1] then return nil end
return {version, meta[2] or '0', redis.call('HGETALL', KEYS[1])}
