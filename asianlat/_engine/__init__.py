"""What holds for every method: its tolerance, the limits on its work, extrapolation over steps, and bumps."""
