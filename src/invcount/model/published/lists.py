"""A list of channels as one, with the same likelihood.

In HistFactory a `normsys` has one size in all of a channel's bins. Where a sample's sizes differ
along the list, it becomes several pieces, each of which is empty outside its own bins.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from invcount.model.channel import Channel, Sample
from invcount.model.modifiers import BinFactors, HistoSys, Modifier, NormFactor, NormSys
from invcount.model.parameters import Parameter
from invcount.spectra.binned import Binned
from invcount.support.arrays import Floats

_PIECE = re.compile(r" \(piece \d+\)$")


def process_of(sample: str) -> str:
    """The name that a sample, or a piece of one, has in the user's file."""
    return _PIECE.sub("", sample)


def one_channel(
    name: str, parts: Sequence[Channel], parameters: Mapping[str, Parameter]
) -> tuple[Channel, dict[str, Parameter]]:
    """The joined channel, and the parameters of its single bins under their new names."""
    ends = np.cumsum([len(each.observed) for each in parts]).tolist()
    total = ends[-1]
    renamed: dict[str, Parameter] = {}
    pieces: dict[tuple[object, ...], list[tuple[slice, Sample]]] = {}
    for part, end in zip(parts, ends, strict=True):
        bins, names = slice(end - len(part.observed), end), _bin_factor_names(name, part)
        for sample in part.samples:
            modifiers: list[Modifier] = []
            for each in sample.modifiers:
                if not isinstance(each, BinFactors):
                    modifiers.append(each)
                    continue
                own = [parameters[each] for each in each.parameters]
                # pyhf holds a bin with no error fixed.
                errors = None if each.errors is None else each.errors * [p.floats for p in own]
                modifiers.append(whole := BinFactors(names[each.name], each.kind, total, errors))
                for place, new in enumerate(whole.parameters):
                    if bins.start <= place < bins.stop:
                        renamed[new] = replace(own[place - bins.start], name=new)
                    else:
                        renamed.setdefault(new, Parameter.fixed(new, 1.0))
            alike = frozenset(
                each.name if isinstance(each, BinFactors) else each
                for each in modifiers
                if not isinstance(each, HistoSys)
            )
            piece = pieces.setdefault((sample.name, alike), [])
            piece.append((bins, replace(sample, modifiers=tuple(modifiers))))
    samples, seen = [], Counter[str]()
    for piece in pieces.values():
        seen[own_name := piece[0][1].name] += 1
        suffix = f" (piece {seen[own_name]})" if seen[own_name] > 1 else ""
        samples.append(_padded(own_name + suffix, piece, total))
    counts = np.concatenate([each.observed for each in parts])
    channel = replace(
        parts[0],
        name=name,
        region=name,
        data=Binned(np.arange(total + 1.0), counts, counts).hist("bin", "Bin"),
        accuracy=np.concatenate([each.accuracy for each in parts]),
        samples=tuple(samples),
    )
    return channel, renamed


def _bin_factor_names(joined: str, part: Channel) -> dict[str, str]:
    """Each part's first `staterror` is part of one for the whole, and so on."""
    factors = {m.name: m for s in part.samples for m in s.modifiers if isinstance(m, BinFactors)}
    shared = [name for name, each in factors.items() if each.kind == "staterror"]
    return {name: name for name in factors} | {
        name: f"staterror{place or ''}_of_{joined}" for place, name in enumerate(shared)
    }


def _padded(name: str, piece: list[tuple[slice, Sample]], total: int) -> Sample:
    nominal = np.zeros(total)
    for bins, sample in piece:
        nominal[bins] = sample.nominal
    shapes: dict[str, Floats] = {}
    factors: dict[str, BinFactors] = {}
    for bins, sample in piece:
        for each in sample.modifiers:
            if isinstance(each, HistoSys):
                sides = shapes.setdefault(each.parameter, np.tile(nominal, (2, 1)))
                sides[:, bins] = each.up, each.down
            elif isinstance(each, BinFactors):
                blank = None if each.errors is None else np.zeros(total)
                errors = factors.setdefault(each.name, replace(each, errors=blank)).errors
                if errors is not None:
                    errors[bins] = each.errors
    sizes = (each for each in piece[0][1].modifiers if isinstance(each, NormFactor | NormSys))
    shifts = (HistoSys(parameter, *sides) for parameter, sides in shapes.items())
    return Sample(name, nominal, (*sizes, *shifts, *factors.values()))
