#!lua
-- Commit the entries of n symbols, each atomically with its checkpoint, its effects and its publication.
--
-- KEYS: receipt, commit counter, the stamp of the alert rules, the lane's hold, its writer, n histories, the records
--       that rows name, then the keys of the effects. Commit number 0 goes without the first five.
-- ARGV: commit number, channel, notice, history limit, n, the stamp that the commit was made under ('*' for any), the
--       plan, the marks, the name of the committer's last commit ('' for a portfolio's), each named record's SHA-1 and
--       its new bytes ('' to keep it), then each effect as: its symbol's index, its argument count, its command, its
--       arguments.
-- The plan is a row for each symbol, as app.store.plan describes. The marks are '', unless the same transaction has
-- appended the entries of further symbols: then they are 'y' for each of those, and '?' for each of the n.
-- Returns a character a symbol: 'y' committed, 'c' changed by someone else, 'x' its keys are damaged, 'h' held back.
local REPLACES, NAMES_RECORD, CHUNK, RECEIPT_SECONDS = 1, 2, 1000, 600
local call, try, sub, read, KEYS, ARGV = redis.call, redis.pcall, string.sub, struct.unpack, KEYS, ARGV
local number, limit, n, plan = tonumber(ARGV[1]), tonumber(ARGV[4]), tonumber(ARGV[5]), ARGV[7]
local no_token, lane_keys = string.rep('\0', 8), number > 0 and 5 or 0

-- A tick must not be applied and then fail at its publication.
if not redis.acl_check_cmd('PUBLISH', ARGV[2], '') then
  return redis.error_reply('NOPERM it may not publish to ' .. ARGV[2])
end

-- A commit that is sent again, because its reply was lost, gets its first answer. The write is for WAIT to cover.
local receipt = lane_keys > 0 and call('GET', KEYS[1])
if receipt then
  local done, answer = string.match(receipt, '^(%d+):(.*)$')
  if tonumber(done) == number then
    call('EXPIRE', KEYS[1], RECEIPT_SECONDS)
    return answer
  end
  if tonumber(done) > number then return string.rep('c', n) end
end
if lane_keys > 0 and ARGV[6] ~= '*' then
  if call('EXISTS', KEYS[4]) == 1 then return string.rep('h', n) end
  if (call('GET', KEYS[3]) or '') ~= ARGV[6] then return string.rep('c', n) end
end

local function check_record(key, digest)
  local found = try('GET', key)
  if type(found) == 'table' then return 'x' end
  return (found and redis.sha1hex(found) or '') == digest and 'y' or 'c'
end

local function append(history, at, count)
  for first = 1, count, CHUNK do
    local chunk = {}
    for index = 1, math.min(CHUNK, count + 1 - first) do chunk[index], at = read('<dc0', plan, at) end
    call('RPUSH', history, unpack(chunk))
  end
end

local verdicts, written, at, key, argument = {}, ARGV[8] ~= '', 1, lane_keys + n + 1, 10
for i = 1, n do
  local history = KEYS[lane_keys + i]
  local token, mode, count, rest, entry, others = read('<c8ddddc0', plan, at)
  at = others + rest
  local last, verdict = try('LINDEX', history, '-1'), 'c'
  if type(last) == 'table' then
    verdict = 'x'
  elseif (last and sub(last, -8) or no_token) == token then
    verdict = 'y'
  end
  local record, checkpoint
  if mode >= NAMES_RECORD then
    record, checkpoint, mode = KEYS[key], ARGV[argument + 1], mode - NAMES_RECORD
    if verdict == 'y' then verdict = check_record(record, ARGV[argument]) end
    key, argument = key + 1, argument + 2
  end
  if verdict == 'y' then
    written = true
    if mode == REPLACES then
      call('LSET', history, '-1', entry)
      append(history, others, count - 1)
    elseif count == 1 then
      call('RPUSH', history, entry)
    else
      append(history, others - #entry - 8, count)
    end
    -- Only what a checkpoint has absorbed is ever trimmed.
    if checkpoint and checkpoint ~= '' then
      call('SET', record, checkpoint)
      call('LTRIM', history, -limit, -1)
    end
  end
  verdicts[i] = verdict
end
local answer = table.concat(verdicts)
if ARGV[8] ~= '' then answer = string.gsub(ARGV[8], '%?', string.gmatch(answer, '.')) end
if not written then return answer end
local serial = 0
if lane_keys > 0 then
  call('SET', KEYS[1], ARGV[1] .. ':' .. answer, 'EX', RECEIPT_SECONDS)
  if ARGV[6] == '*' then call('DEL', KEYS[4]) end
  serial = call('INCR', KEYS[2])
end

-- The lane's writer is "committer:its last commit:the first of its commits that have followed each other unbroken".
if lane_keys > 0 and ARGV[9] ~= '' then
  local name, since = string.match(call('GET', KEYS[5]) or '', '^(.*):(%d+)$')
  local committer = string.match(ARGV[9], '^.*:')
  call('SET', KEYS[5], committer .. ARGV[1] .. ':' .. (name == ARGV[9] and since or ARGV[1]))
end

while argument <= #ARGV do
  local last = argument + 2 + tonumber(ARGV[argument + 1])
  local owner = tonumber(ARGV[argument]) + 1
  if sub(answer, owner, owner) == 'y' then
    call(ARGV[argument + 2], KEYS[key], unpack(ARGV, argument + 3, last))
  end
  argument, key = last + 1, key + 1
end

call('PUBLISH', ARGV[2], string.format('%d:', serial) .. answer .. ':' .. ARGV[3])
return answer
