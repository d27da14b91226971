"""What only `hpfem.solve` needs: its error estimate, its refinement and its diagnosis.

One pass runs through `sampling`, `linear`, `residual`, `error_estimate` and `refinement`, and
`loop` repeats it. This folder may import the values, `fem` and `base`. Nothing of the paper
imports it, and it imports nothing of the paper.
"""
