"""The stated limits on input. Each is far above real use, and bounds time or memory."""

MAX_LINE_BYTES = 16 * 2**20
"""One line of a text file."""

MAX_PARTICLES_PER_EVENT = 100_000
"""Particles or objects in one event of a generator file."""

MAX_EVENT_BYTES = 64 * 2**20
"""The text of one event of a generator file."""

MAX_DECOMPRESSION_RATIO = 500
"""Bytes out of a compressed stream for each byte in. Real files stay under 30."""

DECOMPRESSION_ALLOWANCE_BYTES = 64 * 2**20
"""Output that any compressed stream may give before its ratio counts."""

MAX_ATTEMPTS = 5
"""Requests for one part of a remote file."""

MAX_RETRY_WAIT_SECONDS = 120
"""The longest pause that a server may ask for before the next attempt."""

MAX_LISTED_INPUTS = 100_000
"""Lines of a text file that lists inputs."""

MAX_SPECTRUM_BYTES = 2**20
"""A HEPData table, or one histogram of a YODA file."""

MAX_VISIBLES = 20
"""Objects named by ``--visible``."""

MAX_PAIRINGS = 1000
"""Ways to share those objects between two parents. A squark cascade has 6."""

MAX_CUT_LENGTH = 2000
"""Characters in one cut."""

MAX_CUT_DEPTH = 50
"""Operations inside one another in one cut."""
