"""What the notebooks need besides the numerics. It changes with them and is not a stable API."""
