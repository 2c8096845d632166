"""How a grid is cut into blocks, from the job alone.

A block keeps together what shares work: strikes, calls and puts, and enough parameter sets to be worth a task. Under
the recursion it has all maturities, unless the schedule is a count of fixings. Under simulation it has all contracts
that one set of paths can serve. Each model, average and underlying has blocks of its own, all of the shape that the
dearest method calls for.
"""
