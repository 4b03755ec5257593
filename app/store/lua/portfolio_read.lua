#!lua flags=no-writes
-- A portfolio's record, the last entry of its history and a page of that history, all of one moment.
-- KEYS: record, history. ARGV: the seq to read after (negative: that many from the end), the most entries to give.
local after, most = tonumber(ARGV[1]), tonumber(ARGV[2])
local record, last = redis.call('GET', KEYS[1]), redis.call('LINDEX', KEYS[2], -1)
if not last or most == 0 then return {record, last, {}} end

local length = redis.call('LLEN', KEYS[2])
local wanted = math.min(after < 0 and -after or struct.unpack('<d', last) - after, length)
if wanted <= 0 then return {record, last, {}} end
return {record, last, redis.call('LRANGE', KEYS[2], length - wanted, length - wanted + most - 1)}
