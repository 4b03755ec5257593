#!lua flags=no-writes
-- From which of its commits on has a committer alone written a lane's symbols, and lost nothing? 0 if not even its last
-- is the lane's last, or if commit.lua would turn its next away.
--
-- KEYS: the stamp of the alert rules, the lane's hold, its writer. ARGV: the channel, the stamp, the last commit's name.
local name, since = string.match(redis.call('GET', KEYS[3]) or '', '^(.*):(%d+)$')
local open = redis.call('EXISTS', KEYS[2]) == 0 and (redis.call('GET', KEYS[1]) or '') == ARGV[2]
return name == ARGV[3] and open and redis.acl_check_cmd('PUBLISH', ARGV[1], '') and tonumber(since) or 0
