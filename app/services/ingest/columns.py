"""The columns of the tables that a round's kernels share."""

# `runs`, a row for each run: five inputs; the verdict, and the element that it concerns; how many ticks were new, how
# many bars they touched, and the rows of `events` that they led to.
OWNER, FIRST_VALUE, SIZE, PRICED, FIRST_SEQ, VERDICT, ELEMENT, APPLIED, BARS, FIRST_EVENT, EVENTS_END = range(11)
RUN_COLUMNS = 11

(
    ACCEPTED,
    NO_RECORD,
    SEQ_GAP,
    SEQ_REUSED,
    TIME_EARLIER,
    PRICE_NOT_POSITIVE,
    RETURN_TOO_LARGE,
    PRICE_LOST,
    HIGH_WRONG,
    LOW_WRONG,
    VARIANCE_WRONG,
) = range(11)

# `measures`, a column for each tick, or none at all.
HIGHS, LOWS, REALIZED_VARIANCES = range(3)

# `books`, a row for each symbol. Its record is in the cache's words, and the stored entries that runs repeat are rows
# of `known`. The (return, price) of its new ticks are rows of `tape`, from the seq TAPE_SEQ on. Its new entries go
# round a ring of rows of `packed`: PUSHED counts them, and REPLACES says that the first supersedes the stored last.
RECORD_START, RECORD_END, KNOWN_START, KNOWN_END, TAPE_START, TAPE_SEQ = range(6)
RING_START, RING_SIZE, PUSHED, REPLACES, BOOK_COLUMNS = range(6, 11)
TAPE_RETURN, TAPE_PRICE = range(2)

# `events`. WHAT is the place of a level, whose VaR the run crossed in COUNT bars: the other columns are of the last
# time. Or it is SUSPECT: then COUNT is the cause, VALUE the price or return, and BOUND the entry's RATIO.
WHAT, COUNT, SEQ, TIME, VALUE, BOUND, BAR_NUMBER, EVENT_COLUMNS = range(8)
SUSPECT, WITHDRAWN = -1, -2
MOST_SUSPECTS = 10  # of a run

# `readings`, a row for each run, for alert rules: the variance that the run's last bar was forecast to have, in the
# pattern of the next; and then the observations and breaches of each level's window.
PREVIOUS_VARIANCE, TALLIES = range(2)
