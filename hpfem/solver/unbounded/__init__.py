"""Half-lines and the whole line, as a sequence of finite problems.

Read `survey`, which predicts the tail from the data, then `first_cut`, and then `cutting`, which
solves and moves the cut out. It may import all of the solver, and only `hpfem.solve` imports it.
"""
