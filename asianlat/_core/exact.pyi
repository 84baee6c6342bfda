from asianlat._utils.types import Floats

def step_back(
    values: Floats,
    windows: Floats,
    exercise_slope: float,
    exercise_rests: Floats,
    probabilities: Floats,
    gains: Floats,
    later_values: Floats,
    later_windows: Floats,
    later_slope: float,
    later_rests: Floats,
) -> None: ...
