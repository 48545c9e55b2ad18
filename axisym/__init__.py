"""The axisymmetric theory of Mukhopadhyay, Lim and Wortis (2002)."""
