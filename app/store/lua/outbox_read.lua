#!lua flags=no-writes
-- The alerts in an outbox after the entry ARGV[1] (empty for none), up to about ARGV[2] bytes.
-- Returns 'next', the last entry read and the lines joined; nil if there is none.
-- Trimming keeps the last entry that was relayed. If that is gone, the outbox has overflowed or the store has lost
-- writes, and the reply is 'gone', the first entry and its lines (both empty for none), and the count of entries.
local STEP = 100
if ARGV[1] ~= '' and #redis.call('XRANGE', KEYS[1], ARGV[1], ARGV[1]) == 0 then
  local first = redis.call('XRANGE', KEYS[1], '-', '+', 'COUNT', 1)[1]
  return {'gone', first and first[1] or '', first and first[2][2] or '', redis.call('XLEN', KEYS[1])}
end
local last, parts, size = ARGV[1], {}, 0
repeat
  local entries = redis.call('XRANGE', KEYS[1], last == '' and '-' or '(' .. last, '+', 'COUNT', STEP)
  for _, entry in ipairs(entries) do
    last, parts[#parts + 1], size = entry[1], entry[2][2], size + #entry[2][2]
  end
until #entries < STEP or size >= tonumber(ARGV[2])
if #parts == 0 then return nil end
return {'next', last, table.concat(parts, '\n')}
