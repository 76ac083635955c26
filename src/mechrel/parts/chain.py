"""A round-link chain in tension."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from mechrel.parts.definition import Quantity, Value, caution, demand, part
from mechrel.parts.materials import Density, Modulus, Poisson
from mechrel.parts.views import Outputs


@dataclass(frozen=True)
class ChainLink(Outputs):
    elongation: Annotated[Value, Quantity("%", "Elastic elongation, as a share of the pitch")]
    tensile_stress: Annotated[Value, Quantity("MPa", "On the inside of the straight leg")]
    contact_stress: Annotated[Value, Quantity("MPa", "Hertz pressure between two links")]
    crown_outer_stress: Annotated[Value, Quantity("MPa", "On the outside of the crown")]
    crown_inner_stress: Annotated[Value, Quantity("MPa", "On the inside of the crown; negative is compression")]
    mass: Annotated[Value, Quantity("kg", "Of one link")]


@part()
def chain_link(
    *,
    force: Annotated[Value, Quantity("N", "Tension in the chain", at_least=0)],
    bar_radius: Annotated[Value, Quantity("mm", "Radius of the bar")],
    pitch: Annotated[Value, Quantity("mm", "Inner length of a link")],
    inner_width: Annotated[Value, Quantity("mm", "Inner width of a link")],
    modulus: Modulus,
    poisson: Poisson,
    density: Density,
    bending_factor: Annotated[Value, Quantity("", "Correction of the link's own elongation", at_least=0)] = 1.0,
    contact_factor: Annotated[Value, Quantity("", "Correction of the flattening at the contact", at_least=0)] = 1.0,
) -> ChainLink:
    """One link of a round-link chain in tension, as a curved beam with Hertz contact.

    After the scraper-chain paper (Eksploatacja i Niezawodnosc 21(3), 2019). The link is linear elastic and is
    loaded at one point of its crown. Its stresses are nominal and may lie far above yield: they rank designs,
    and are no material limit. It holds where the next link fits through: inner_width at least twice bar_radius.
    """
    demand(pitch >= inner_width, "pitch must be at least inner_width, or the link has no straight legs.")
    caution(
        inner_width >= 1.95 * bar_radius,
        "inner_width is less than the bar's diameter, so the next link cannot pass through.",
    )
    half_force, arc, leg = force / 2, bar_radius + inner_width / 2, (pitch - inner_width) / 2
    area, leg_inertia = math.pi * bar_radius**2, math.pi * bar_radius**4 / 4
    neutral_radius = arc * (1 + np.sqrt(1 - (bar_radius / arc) ** 2)) / 2
    arc_inertia = leg_inertia + area * (arc - neutral_radius) ** 2
    # The moment in the legs for a unit half force: that which leaves the crown's section unturned.
    arm = arc**2 * (2 - math.pi) / (2 * arc_inertia) / (leg / leg_inertia + math.pi * arc / (2 * arc_inertia))
    arc_bending = arc * (math.pi / 2 * (arm + arc) ** 2 - 2 * arc * (arm + arc) + math.pi / 4 * arc**2) / arc_inertia
    tension_and_shear = (leg + math.pi * arc / 4 * (1 + 2 * (1 + poisson))) / area
    half_stretch = half_force / modulus * (arm**2 * leg / leg_inertia + arc_bending + tension_and_shear)
    plane_modulus = modulus / (1 - poisson**2)
    flattening = np.cbrt(9 * force**2 * arc / (4 * plane_modulus**2 * bar_radius * (arc + bar_radius)))
    crown, winkler = half_force * (arm + arc) / (area * arc), arc / neutral_radius - 1
    return ChainLink(
        elongation=100 * (2 * bending_factor * half_stretch + contact_factor * flattening) / pitch,
        tensile_stress=half_force * (1 / area - arm * bar_radius / leg_inertia),
        contact_stress=np.cbrt(6 * force * (plane_modulus / bar_radius) ** 2) / math.pi,
        crown_outer_stress=crown * (1 + bar_radius / (winkler * (arc + bar_radius))),
        crown_inner_stress=crown * (1 - bar_radius / (winkler * (arc - bar_radius))),
        mass=1e-9 * density * (2 * math.pi * arc + 4 * leg) * area,
    )
