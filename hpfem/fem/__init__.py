"""The one discretisation, which the paper's algorithm and the solver share.

Read it in the order `scan`, `quadrature`, `assembly`, `condensation`, `coupling`. The scan looks at
the data through `fitting` and `breaks`, and `ends` prepares the end conditions. `minima` serves the
paper's alpha. With what `layers` knows, `seeding` reads a mesh off the equation, for the solver and
for the norms. It may import `base`, and of the values `problem`, `mesh` and `errors`.
"""
