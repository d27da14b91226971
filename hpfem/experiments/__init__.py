"""What the notebooks need besides the numerics.

Users hold copies of the notebooks, so whatever a released notebook imports from here keeps working.
This folder may import anything but `runner` and `cli`.
"""
