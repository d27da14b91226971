"""The error of a solve, in the maximum norm, for u and for its slope.

Read `residual`, and then `error_estimate`, which turns it into an error with the Green's function
of `sensitivity`. What the residual cannot see is added by `singular` at singular points, and by
`between` for g and k. `isolation` checks the Jacobian of a nonlinear problem. The factors of safety
were chosen on the sweeps of tests/known.py. Of the solver this folder may import
`discrete` and `nonlinear`.
"""

# So many last coefficients of a sampled term measure what its samples leave unresolved.
LAST_TERMS = 6
