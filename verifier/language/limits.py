"""How large a model or a spec may be."""

MAX_SOURCE_BYTES = 2**18
MAX_TOKENS = 30_000  # a page has about 500
MAX_COMBINING_MARKS = 30  # in a row: normalising them takes quadratic time
MAX_NAME_LENGTH = 64
MAX_LITERAL = 1_000_000_000

# Whatever walks the IR recurses, a few frames to a level, within Python's limit of 1,000.
MAX_DEPTH = 64
MAX_LOOP_DEPTH = 6  # one step takes k to this power, and no time limit can cut a step short
MAX_TERMS = 20_000  # once every const and action is written out where it is used
