#!lua flags=allow-oom
-- Read the store's layout, writing it first if the store is new. A store of format 1 becomes one of this format,
-- which keeps older releases from starting on it; its symbols are migrated as they are written.
-- KEYS: meta. ARGV: format version, partitions, deployment id.
if redis.call('EXISTS', KEYS[1]) == 0 then
  redis.call('HSET', KEYS[1], 'format', ARGV[1], 'partitions', ARGV[2], 'deployment', ARGV[3])
elseif redis.call('HGET', KEYS[1], 'format') == '1' then
  redis.call('HSET', KEYS[1], 'format', ARGV[1])
end
return redis.call('HMGET', KEYS[1], 'format', 'partitions', 'deployment')
