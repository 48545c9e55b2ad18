"""Reproducing Mukhopadhyay, Lim and Wortis (2002): its figures, and a table of its claims."""
