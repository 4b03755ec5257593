#!lua
-- Commit new records of n symbols, each atomically with its history, its effects and its publication.
--
-- KEYS: receipt, commit counter, n records, n histories, then the keys of the effects.
-- ARGV: commit number, channel, notice, history limit, n rows of the plan, the records joined, the history entries
--       joined, then each effect as: its symbol's index, its argument count, its command, its arguments.
-- A row of the plan is PLAN_ROW in app.store.commits. Offsets are in bytes.
-- Returns a character a symbol: 'y' committed, 'c' changed by someone else, 'x' its keys are damaged.
local ROW, ROW_BYTES, TRIM_SLACK, CHUNK, RECEIPT_SECONDS = '<c16ddddd', 56, 64, 1000, 600
local call, try, sub, KEYS = redis.call, redis.pcall, string.sub, KEYS
local number, limit, plan, records, entries = tonumber(ARGV[1]), tonumber(ARGV[4]), ARGV[5], ARGV[6], ARGV[7]
local n = #plan / ROW_BYTES
local no_token = string.rep('\0', 16)

-- A commit that is sent again, because its reply was lost, gets its first answer.
local receipt = call('GET', KEYS[1])
if receipt then
  local done, answer = string.match(receipt, '^(%d+):(.*)$')
  if tonumber(done) == number then return answer end
  if tonumber(done) > number then return string.rep('c', n) end
end

local function check(record, history, token)
  local found = try('GETRANGE', record, '0', '15')
  if found == token then return 'y' end
  if type(found) ~= 'string' then return 'x' end
  if found ~= '' or token ~= no_token then return 'c' end
  -- A history without its record means that the record was lost. Starting afresh would hide that.
  return call('EXISTS', record, history) == 0 and 'y' or 'x'
end

local function append(history, start, stop, size)
  if stop - start == size then
    local length = try('RPUSH', history, sub(entries, start + 1, stop))
    if type(length) ~= 'number' then return 'x' end
    if length >= limit + TRIM_SLACK then call('LTRIM', history, -limit, -1) end
    return 'y'
  end
  local length = 0
  for first = start, stop - 1, size * CHUNK do
    local chunk = {}
    for at = first, math.min(stop, first + size * CHUNK) - 1, size do chunk[#chunk + 1] = sub(entries, at + 1, at + size) end
    length = try('RPUSH', history, unpack(chunk))
    if type(length) ~= 'number' then return 'x' end
  end
  if length > limit then call('LTRIM', history, -limit, -1) end
  return 'y'
end

local verdicts, writes, written = {}, {}, 0
for i = 1, n do
  local record, history = KEYS[2 + i], KEYS[2 + n + i]
  local token, start, stop, first_entry, entries_end, size = struct.unpack(ROW, plan, (i - 1) * ROW_BYTES + 1)
  local verdict = check(record, history, token)
  if verdict == 'y' then verdict = append(history, first_entry, entries_end, size) end
  if verdict == 'y' then
    writes[written + 1], writes[written + 2], written = record, sub(records, start + 1, stop), written + 2
  end
  verdicts[i] = verdict
end
local answer = table.concat(verdicts)
if written == 0 then return answer end
for first = 1, written, CHUNK do call('MSET', unpack(writes, first, math.min(first + CHUNK - 1, written))) end
call('SET', KEYS[1], ARGV[1] .. ':' .. answer, 'EX', RECEIPT_SECONDS)

local at, key = 8, 3 + 2 * n
while at <= #ARGV do
  local last = at + 2 + tonumber(ARGV[at + 1])
  if verdicts[tonumber(ARGV[at]) + 1] == 'y' then call(ARGV[at + 2], KEYS[key], unpack(ARGV, at + 3, last)) end
  at, key = last + 1, key + 1
end

call('PUBLISH', ARGV[2], string.format('%d:', call('INCR', KEYS[2])) .. answer .. ':' .. ARGV[3])
return answer
