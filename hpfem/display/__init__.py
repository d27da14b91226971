"""Typesetting and drawing from plain numbers and arrays, for `plot` and for the values' displays.

It may import `base`. Only `pictures` loads Matplotlib, so the values import that on first use.
"""
