"""Names the built-in models through the hook, as a plugin would."""

from asianlat.models import cev, heston, levy
from asianlat.models.base import Model
from asianlat.spec import hookimpl


@hookimpl
def asianlat_models() -> list[type[Model]]:
    return [
        levy.Merton,
        levy.Kou,
        levy.NIG,
        levy.VarianceGamma,
        levy.CGMY,
        heston.Heston,
        heston.Bates,
        cev.CEV,
    ]
