"""What `--assume` can say. Each only fixes parameters of the one model."""

EQUAL_PARENTS, PHASE_SPACE, SPIN_0 = ASSUMPTIONS = ("equal-parents", "phase-space", "spin-0")
OF_THE_PAPER = (EQUAL_PARENTS, PHASE_SPACE)

IN_WORDS = {
    EQUAL_PARENTS: "the parents have equal masses",
    PHASE_SPACE: "decays follow phase space",
    SPIN_0: "the parents have spin 0",
}
"""Each as a clause that can follow "if"."""
