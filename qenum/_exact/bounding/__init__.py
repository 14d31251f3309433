"""Branch and bound on the linear relaxation, for every state within a limit on the cost.

The simplex method works in floats, and only proposes multipliers for the rows. The bound that they
give is worked out in integers and holds for any multipliers at all, so rounding can lose time but
never a solution (Neumaier and Shcherbina, Mathematical Programming 99, 2004).
"""
