"""The reference's own verdict on the flags that belong to no formula."""

from aerolex.registry.resolving.sensitivity import largest_error, usual_error
from support.reference.numerics import MP, UNDEFINED

STEP = MP.mpf("1e-15")


def is_unsaturated(registry, numbers, values):
    for name, (x, unit) in values.items():
        quantity = registry.quantities[name]
        if not numbers.within(x, unit, quantity.unsaturated, 1e-4):
            return False
        ceiling = "relative_humidity" not in values and values.get(quantity.not_above)
        if ceiling and x > numbers.convert(*ceiling, unit) + 1e-4:
            return False
    return True


def is_well_conditioned(registry, step, compute, given):
    """Whether the inputs' usual errors move a step within its limit, by finite differences."""
    (value, unit), squared = compute(given), 0
    for name in step.given():
        x, own = given[name]
        amount, share = usual_error(registry.quantities[name], own)
        try:
            slope = (compute({**given, name: (x + STEP, own)})[0] - value) / STEP
        except UNDEFINED:
            slope = (value - compute({**given, name: (x - STEP, own)})[0]) / STEP
        squared += (slope * (amount + share * x)) ** 2
    amount, share = largest_error(registry.quantities[step.quantity], unit)
    return squared <= amount**2 and (not share or squared <= (share * value) ** 2)
