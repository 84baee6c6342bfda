from asianlat._core.block import Block
from asianlat._utils.types import Floats

def differentiate_block(block: Block, memory: float) -> None: ...
def put_derivatives(
    means: Floats, variances: Floats, strike: float, tol: float, memory: float
) -> tuple[Floats, Floats, float, float]: ...
