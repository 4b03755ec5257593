#!lua flags=no-writes
-- The ends of many histories. KEYS: the histories. ARGV: for each, the seq to read after.
local tails = {}
for i, key in ipairs(KEYS) do
  local last = redis.pcall('LINDEX', key, -1)
  local wanted = type(last) == 'string' and #last >= 8 and struct.unpack('<d', last) - tonumber(ARGV[i]) or 0
  tails[i] = wanted >= 1 and wanted < 2 ^ 53 and redis.call('LRANGE', key, -math.floor(wanted), -1) or {}
end
return tails
