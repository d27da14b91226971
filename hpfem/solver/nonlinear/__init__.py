"""Nonlinear problems, as a sequence of linear solves.

Read `linearisation` for one step, `newton` for the steps on one mesh, `stages` for the meshes at
one diffusion, and `continuation` for the way down from strong diffusion. That way starts from
`guessing` and `levels`, takes its meshes from `remeshing`, and is watched by `branch`. With a guess
it ends in `nearest`. All call the user's g and k through `terms`. Of the solver it may import
`discrete`.
"""
