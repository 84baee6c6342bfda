from asianlat._utils.types import Floats

POINTS: dict[str, int]

def interpolate(places: Floats, knots: Floats, values: Floats, points: int) -> Floats: ...
