"""Write figures/ and tables.md: python -m analyses.paper"""

from analyses.paper import cascade, laws, neutrinos, remarks, style

KEY = """# Tables

Written by `python -m analyses.paper`; [README.md](README.md) explains them. The highest R² is bold.
"Likelihood" gives the counts that `invcount count --categories none` allows, the best in bold, and
in brackets −2 ln L above the best for n = 1, 2, 3, 4. It is told neither the parent's mass nor its
width.
"""

SECTIONS = {
    "Table I: neutrinos": neutrinos.table_and_figure,
    "Table II: the squark cascade, with two invisibles of 115 GeV": cascade.table_and_figure,
    "Table III: endpoint exponents": laws.table,
    "Side remarks: counts": remarks.counts_table,
    "Side remarks: the local power of m_V": remarks.degeneracy_table,
}


def main() -> None:
    laws.figures()
    sections = [KEY]
    for title, table in SECTIONS.items():
        sections.append(f"## {title}\n\n{table()}\n")
        print(sections[-1], flush=True)
    (style.FOLDER / "tables.md").write_text("\n".join(sections), encoding="utf-8")


if __name__ == "__main__":
    main()
