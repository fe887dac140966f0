"""The stated limits on input. Each is far above real use, and bounds time or memory."""

MAX_LINE_BYTES = 16 * 2**20
"""One line of a text file."""

MAX_PARTICLES_PER_EVENT = 100_000
"""Particles or objects in one event of a generator file."""

MAX_EVENT_BYTES = 64 * 2**20
"""The text of one event of a generator file."""

MAX_DECOMPRESSION_RATIO = 500
"""Bytes out of a gzip stream for each byte in. Real files stay under 30."""

DECOMPRESSION_ALLOWANCE_BYTES = 64 * 2**20
"""Output that any gzip stream may give before its ratio counts."""

MAX_VISIBLES = 20
"""Objects named by ``--visible``."""

MAX_PAIRINGS = 1000
"""Ways to share those objects between two parents. A squark cascade has 6."""

MAX_CUT_LENGTH = 2000
"""Characters in one cut."""

MAX_CUT_DEPTH = 50
"""Operations inside one another in one cut."""
