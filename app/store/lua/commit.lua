#!lua
-- Commit new records of n symbols, each atomically with its history, its effects and its publication.
--
-- KEYS: receipt, commit counter, n records, n histories, then the keys of the effects.
-- ARGV: commit number, channel, notice, history limit, n tokens joined, n entry widths (a byte each, in words),
--       n records, n runs of history entries, then each effect as: its symbol's index, its argument count,
--       its command, its arguments.
-- Returns a character a symbol: 'y' committed, 'c' changed by someone else, 'x' its keys are damaged.
local TOKEN, TRIM_SLACK, PUSH_CHUNK, RECEIPT_SECONDS = 16, 64, 1000, 600
local call, pcall_redis, sub = redis.call, redis.pcall, string.sub
local number, limit, tokens, widths = tonumber(ARGV[1]), tonumber(ARGV[4]), ARGV[5], ARGV[6]
local n = #widths
local no_token = string.rep('\0', TOKEN)

-- A commit that is sent again, because its reply was lost, gets its first answer.
local receipt = call('GET', KEYS[1])
if receipt then
  local done, answer = string.match(receipt, '^(%d+):(.*)$')
  if tonumber(done) == number then return answer end
  if tonumber(done) > number then return string.rep('c', n) end
end

local function append(key, entries, size)
  if #entries == size then
    local length = pcall_redis('RPUSH', key, entries)
    if type(length) ~= 'number' then return false end
    if length >= limit + TRIM_SLACK then call('LTRIM', key, -limit, -1) end
    return true
  end
  local length = 0
  for first = 1, #entries, size * PUSH_CHUNK do
    local chunk = {}
    for at = first, math.min(#entries, first + size * PUSH_CHUNK - 1), size do
      chunk[#chunk + 1] = sub(entries, at, at + size - 1)
    end
    length = pcall_redis('RPUSH', key, unpack(chunk))
    if type(length) ~= 'number' then return false end
  end
  if length > limit then call('LTRIM', key, -limit, -1) end
  return true
end

local function commit(i)
  local record, history = KEYS[2 + i], KEYS[2 + n + i]
  local expected = sub(tokens, (i - 1) * TOKEN + 1, i * TOKEN)
  local found = pcall_redis('GETRANGE', record, '0', '15')
  if found ~= expected then
    if type(found) ~= 'string' then return 'x' end
    if found ~= '' or expected ~= no_token then return 'c' end
    -- A history without its record means that the record was lost. Starting afresh would hide that.
    if call('EXISTS', record, history) > 0 then return 'x' end
  end
  if not append(history, ARGV[6 + n + i], string.byte(widths, i) * 8) then return 'x' end
  call('SET', record, ARGV[6 + i])
  return 'y'
end

local verdicts = {}
for i = 1, n do verdicts[i] = commit(i) end
local answer = table.concat(verdicts)
if not string.find(answer, 'y', 1, true) then return answer end
call('SET', KEYS[1], ARGV[1] .. ':' .. answer, 'EX', RECEIPT_SECONDS)

local at, key = 7 + 2 * n, 3 + 2 * n
while at <= #ARGV do
  local last = at + 2 + tonumber(ARGV[at + 1])
  if verdicts[tonumber(ARGV[at]) + 1] == 'y' then call(ARGV[at + 2], KEYS[key], unpack(ARGV, at + 3, last)) end
  at, key = last + 1, key + 1
end

call('PUBLISH', ARGV[2], string.format('%d:', call('INCR', KEYS[2])) .. answer .. ':' .. ARGV[3])
return answer
