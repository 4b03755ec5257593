#!lua flags=allow-oom
-- A write that means nothing. WAIT covers a connection's writes, so after this it covers all that the connection read.
return redis.call('SET', KEYS[1], '')
