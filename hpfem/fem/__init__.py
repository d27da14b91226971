"""The one discretisation, which the paper's algorithm and the solver share.

Read it in the order `scan`, `quadrature`, `assembly`, `condensation`, `coupling`. It may import
`base`, and of the values `problem`, `mesh` and `errors`.
"""
