"""The drawing helpers under the name by which users' copies of the notebooks import them."""

from .display.pictures import BLUE, PALE, curve, hp_mesh, png, sample_points, to_png

__all__ = ["BLUE", "PALE", "curve", "hp_mesh", "png", "sample_points", "to_png"]
