#!lua flags=allow-oom
-- Record the outcomes of attempts, give the lease back and schedule the rule's next turn.
--
-- KEYS: schedule, outcomes, then the rule's pending, failed, documents and lease.
-- ARGV: the rule's id, the lease's token, the most failed deliveries kept, the milliseconds for which the lease is
--       kept so that the receiver can rest, then each attempt's member, outcome (delivered, retried or failed), seconds
--       until the next attempt, and new document.
local call = redis.call
local schedule, outcomes, pending, failed, documents, lease = unpack(KEYS)
local clock = call('TIME')
local now = clock[1] + clock[2] / 1e6

for at = 5, #ARGV, 4 do
  local member, outcome = ARGV[at], ARGV[at + 1]
  -- The rule may be gone, or a worker that took over the lease may have settled this delivery.
  if call('ZREM', pending, member) == 1 then
    call('HINCRBY', outcomes, outcome, 1)
    if outcome == 'delivered' then
      call('HDEL', documents, member)
    else
      call('HSET', documents, member, ARGV[at + 3])
      if outcome == 'retried' then
        call('ZADD', pending, now + tonumber(ARGV[at + 2]), member)
      else
        call('ZADD', failed, tonumber(member), member)
      end
    end
  end
end
while call('ZCARD', failed) > tonumber(ARGV[3]) do
  call('HDEL', documents, call('ZPOPMIN', failed)[1])
  call('HINCRBY', outcomes, 'dropped', 1)
end

if call('GET', lease) == ARGV[2] then call('PEXPIRE', lease, ARGV[4]) end
local first = call('ZRANGE', pending, 0, 0, 'WITHSCORES')
if #first == 0 then call('ZREM', schedule, ARGV[1]) else call('ZADD', schedule, first[2], ARGV[1]) end
