"""What only `hpfem.solve` needs: its error estimate, its refinement and its diagnosis.

It may import the values, `fem` and `base`. Nothing of the paper imports it, and it imports nothing
of the paper.
"""
