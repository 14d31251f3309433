"""The LP format, in the dialects of CPLEX, Gurobi, SCIP, HiGHS and the tools that write for them.

No library reads them all, and each skips parts of the others' that change the meaning.
"""

from qenum._readers.lp.parser import read_lp
from qenum._readers.lp.sections import looks_like_lp

__all__ = ["looks_like_lp", "read_lp"]
