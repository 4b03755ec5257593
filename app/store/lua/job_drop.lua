#!lua flags=allow-oom
-- Forget a pool's oldest ended job, unless another process has just done so, or it is the only one.
-- KEYS: job, the pool's ended jobs, totals. ARGV: the job's entry (id:bytes), pool.
if redis.call('LINDEX', KEYS[2], 0) ~= ARGV[1] or redis.call('LLEN', KEYS[2]) == 1 then return 0 end
redis.call('LPOP', KEYS[2])
redis.call('UNLINK', KEYS[1])
redis.call('HINCRBY', KEYS[3], 'bytes:' .. ARGV[2], '-' .. string.match(ARGV[1], '%d+$'))
return 1
