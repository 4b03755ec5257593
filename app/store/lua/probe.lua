#!lua
-- A server refuses a script that may write whenever it would refuse a write: full, read-only, or unable to persist.
-- KEYS: a lane's commit counter. ARGV: the channel of commits, and 1 to make a write that replicas can confirm.
if not redis.acl_check_cmd('PUBLISH', ARGV[1], '') then
  return redis.error_reply('NOPERM it may not publish to ' .. ARGV[1])
end
if ARGV[2] == '1' then redis.call('INCRBY', KEYS[1], 0) end
return 1
