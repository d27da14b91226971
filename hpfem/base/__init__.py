"""Tools that work on plain numbers, arrays and functions.

They check arguments, call users' functions, and hold the reference tables and the arithmetic of
piecewise Legendre series. This folder imports nothing else of the package.
"""
