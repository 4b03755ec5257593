#!lua flags=no-writes
-- A symbol's record, its profile and a page of its history, all of one moment.
-- KEYS: record, history, profile.
-- ARGV: the seq to read after (negative: that many from the end), the most entries to return, the history limit.
local after, most, limit = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
local record, profile = redis.call('GET', KEYS[1]), redis.call('GET', KEYS[3])
local length = redis.call('LLEN', KEYS[2])
if length == 0 or most == 0 then return {record, profile, length, {}} end

local last_seq = struct.unpack('<d', redis.call('LINDEX', KEYS[2], -1))
local wanted = math.min(after < 0 and -after or last_seq - after, length, limit)
if wanted <= 0 then return {record, profile, length, {}} end
return {record, profile, length, redis.call('LRANGE', KEYS[2], length - wanted, length - wanted + most - 1)}
