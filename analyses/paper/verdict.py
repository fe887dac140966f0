"""Our likelihood's answer from the paper's one spectrum, as a cell of a table."""

from typing import Any

import invcount


def verdict(events: Any, visible: str, **options: Any) -> str:
    """The allowed counts with the best in bold, and −2 ln L of each count above the best."""
    result = invcount.count(events, visible=visible, categories="none", **options)
    if not result.n_allowed:
        return f"`{result.status}`"
    allowed = ", ".join(f"**{n}**" if n == result.n_best else str(n) for n in result.n_allowed)
    return f"{allowed} ({', '.join(f'{fit.delta_twice_nll:.0f}' for fit in result.hypotheses)})"
