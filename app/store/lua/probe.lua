#!lua
-- A server refuses a script that may write whenever it would refuse a write: full, read-only, or unable to persist.
return 1
