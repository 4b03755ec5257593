#!lua flags=no-writes
-- The size of each sorted set in KEYS.
local sizes = {}
for i, key in ipairs(KEYS) do sizes[i] = redis.call('ZCARD', key) end
return sizes
