"""The endpoint laws and closed forms of arXiv:1108.1800, with its misprints corrected."""

from invcount.theory.distributions import (
    mt2_one_visible,
    mt_breit_wigner,
    mt_cascade,
    mt_heavy_invisible,
    mt_one_visible,
    mt_two_visibles,
    mv_two_visibles,
)
from invcount.theory.endpoints import (
    mt2_balanced_endpoint,
    mt2_boosted_endpoint,
    mt2_exponent,
    mt2_unbalanced_endpoint,
    mt_endpoint,
    mt_exponent,
    mv_cascade_endpoint,
    mv_endpoint,
    mv_exponent,
)
from invcount.theory.observables import algebraic_mt2, naive_mt
from invcount.theory.phase_space import massless_volume, single_production_bound, threshold_volume
from invcount.theory.symmetry import Interpretation, interpret

__all__ = [
    "Interpretation",
    "algebraic_mt2",
    "interpret",
    "massless_volume",
    "mt2_balanced_endpoint",
    "mt2_boosted_endpoint",
    "mt2_exponent",
    "mt2_one_visible",
    "mt2_unbalanced_endpoint",
    "mt_breit_wigner",
    "mt_cascade",
    "mt_endpoint",
    "mt_exponent",
    "mt_heavy_invisible",
    "mt_one_visible",
    "mt_two_visibles",
    "mv_cascade_endpoint",
    "mv_endpoint",
    "mv_exponent",
    "mv_two_visibles",
    "naive_mt",
    "single_production_bound",
    "threshold_volume",
]
