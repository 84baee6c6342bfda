from asianlat._utils.types import Floats

def put_derivatives(
    means: Floats, variances: Floats, strike: float, tol: float, memory: float
) -> tuple[Floats, Floats, float, float]: ...
