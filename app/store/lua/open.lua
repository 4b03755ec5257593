#!lua flags=allow-oom
-- Read the store's layout, writing it first if the store is new.
-- KEYS: meta. ARGV: format version, partitions, deployment id.
if redis.call('EXISTS', KEYS[1]) == 0 then
  redis.call('HSET', KEYS[1], 'format', ARGV[1], 'partitions', ARGV[2], 'deployment', ARGV[3])
end
return redis.call('HMGET', KEYS[1], 'format', 'partitions', 'deployment')
