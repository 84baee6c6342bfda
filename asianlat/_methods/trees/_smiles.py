"""Lets a method that runs on any lattice take a local volatility."""

import dataclasses
import functools

from asianlat._lattices.trinomial import TRINOMIAL
from asianlat.features import Feature
from asianlat.spec import LatticeSpec, MethodSpec


def with_local_vol(spec: MethodSpec) -> MethodSpec:
    """Under a local volatility, its lattice is by default the trinomial one."""
    spec = dataclasses.replace(spec, supports=spec.supports | Feature.LOCAL_VOL)
    return dataclasses.replace(spec, variant=functools.partial(_variant, spec))


def _variant(spec: MethodSpec, features: Feature) -> MethodSpec | None:
    return _on_trinomial(spec) if Feature.LOCAL_VOL in features else None


@functools.cache
def _on_trinomial(spec: MethodSpec) -> MethodSpec:
    fields = [("lattice", LatticeSpec, TRINOMIAL)]
    settings = dataclasses.make_dataclass("Settings", fields, bases=(spec.settings,), frozen=True)
    return dataclasses.replace(spec, settings=settings, lattice=TRINOMIAL.name)
