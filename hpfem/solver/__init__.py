"""What only `hpfem.solve` needs.

Begin with `loop`, which solves, estimates, assesses and refines. The files beside it serve that
loop: `start` makes its first solve, `refinement` its next mesh, `slopes` its last repairs, `result`
the Solution and `diagnosis` the exception. `finite` runs them in turn. The folders hold the rest,
and each imports only those that stand before it here:

discrete
    One linear solve on one mesh.
nonlinear
    Newton's method and continuation, as a sequence of such solves.
accuracy
    The error estimate of a solve.
unbounded
    Infinite domains, as a sequence of finite ones. It alone calls the loop.

This folder may import the values, `fem` and `base`. Nothing of the paper imports it, and it imports
nothing of the paper.
"""
