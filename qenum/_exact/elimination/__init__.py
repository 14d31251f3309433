"""Variable elimination, for problems of low width.

Each variable in turn is replaced by a table of the least cost for every setting of its neighbours.
Going back through what was chosen gives the diagram of all optima.
"""
