"""Lets a method that runs on any lattice take a local volatility."""

import dataclasses

from asianlat._lattices.trinomial import TRINOMIAL
from asianlat.features import Feature
from asianlat.spec import LatticeSpec, MethodSpec


def with_local_vol(spec: MethodSpec) -> MethodSpec:
    """Under a local volatility, its lattice is by default the trinomial one."""
    spec = dataclasses.replace(spec, supports=spec.supports | Feature.LOCAL_VOL)
    fields = [("lattice", LatticeSpec, TRINOMIAL)]
    settings = dataclasses.make_dataclass("Settings", fields, bases=(spec.settings,), frozen=True)
    local = dataclasses.replace(spec, settings=settings, lattice=TRINOMIAL.name)
    return dataclasses.replace(
        spec, variant=lambda features: local if Feature.LOCAL_VOL in features else None
    )
