#!lua flags=allow-oom
-- Set a lane's stamp of the rules. A script, so that a rule can be deleted while Redis is full.
return redis.call('SET', KEYS[1], ARGV[1])
