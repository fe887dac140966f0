"""The result of a count, as users keep it."""

from os import PathLike
from typing import TYPE_CHECKING

from invcount.options.keywords import public
from invcount.records import Outcome
from invcount.report import store, terminal
from invcount.report.histograms import histograms_of
from invcount.spectra.binned import Hist

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Result(Outcome):
    """How many invisible particles the events hold, with all that supports it.

    Its attributes are the fields of ``result.json``, such as `status` and `n_allowed`.

    Masses are in GeV. It prints as the command's table, also in a notebook. `pyhf_files` has the
    workspaces and the patch set as dicts, by their paths in the folder.

    Examples:
        >>> import invcount
        >>> events = invcount.simulate("mu", n=1, mass=80, events=2000)
        >>> result = invcount.count(events, visible="mu", n=[1, 2], width=0, invisible_mass=0)
        >>> round(result.hypotheses[0].mass.value)
        80
    """

    @property
    def histograms(self) -> dict[str, Hist]:
        """The data and each count's fit, by their keys in ``histograms.root``: "mt/window"."""
        return histograms_of(self)

    @public
    def save(self, folder: str | PathLike[str]) -> None:
        """Write every output file. A failure leaves an earlier result there whole.

        Args:
            folder: Where the files go. It is made if need be.
        """
        store.save(self, folder)

    def plot(
        self,
        kind: str = "fits",
        ax: "Axes | None" = None,
        *,
        observable: str | None = None,
        label: str | None = None,
    ) -> "Axes":
        """Draw one figure, in the caller's style.

        Args:
            kind: Of one spectrum: "spectrum", "fits", "residuals", "stack", "ratio", "search",
                "search_ratio", "categories" or "categories_ratio". Of the whole fit: "evidence",
                "evidence_ratio", "likelihood", "share" (of energy that further invisibles take),
                "toys", "pulls" or "impacts". Of both masses: "contour", or "masses" for the band
                that an endpoint allows. For a scan: "mass", "width", "invisible_mass" or
                "endpoint". Of the named models: "models" or "model_fits".
            ax: Where to draw. By default, pyplot's current axes.
            observable: An observable, or the name of a region, channel or category. By default,
                the first channel.
            label: Plain text above the axes. By default the count's `label`; "" for none.

        Returns:
            The axes.
        """
        from invcount.report.plots import plot  # matplotlib is slow to import

        return plot(self, kind, ax, observable, label)

    def __repr__(self) -> str:
        return terminal.as_text(self)

    __str__ = __repr__

    def _repr_html_(self) -> str:
        from invcount.report.page import as_notebook_cell

        return as_notebook_cell(self)


@public
def load(path: str | PathLike[str]) -> Result:
    """Reopen a saved result.

    Args:
        path: Its folder, or its ``result.json``.

    Returns:
        The result, equal to the one that was saved.

    Examples:
        >>> import invcount
        >>> events = invcount.simulate("mu", n=1, mass=80, events=2000)
        >>> result = invcount.count(events, visible="mu", n=[1, 2], width=0, invisible_mass=0)
        >>> result.save("w")
        >>> invcount.load("w") == result
        True
    """
    return Result(**dict(store.read(path)))
