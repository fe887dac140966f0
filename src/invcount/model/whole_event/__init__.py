"""The fit of whole events: m_T or m_T2 in categories, with a physical model of the rest."""
