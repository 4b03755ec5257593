#!lua flags=no-writes
-- The alerts in an outbox after the entry ARGV[1] (empty for none), up to about ARGV[2] bytes.
-- Returns the last entry read, the lines joined, and whether unread entries were pushed out; nil if there is none.
-- Trimming keeps the last entry that was relayed, so its absence shows an overflow.
local STEP = 100
local last, parts, size = ARGV[1], {}, 0
repeat
  local entries = redis.call('XRANGE', KEYS[1], last == '' and '-' or '(' .. last, '+', 'COUNT', STEP)
  for _, entry in ipairs(entries) do
    last, parts[#parts + 1], size = entry[1], entry[2][2], size + #entry[2][2]
  end
until #entries < STEP or size >= tonumber(ARGV[2])
if #parts == 0 then return nil end
local overflowed = ARGV[1] ~= '' and #redis.call('XRANGE', KEYS[1], '-', ARGV[1], 'COUNT', 1) == 0
return {last, table.concat(parts, '\n'), overflowed and 1 or 0}
