"""A variant of ARCNC.

arcnc sim combination-4-2 --plugin examples/sparse.py --scheme sparse --scheme-option density=0.3
"""

from arcnc_net.plugin import Draw, Option, Variant, register


@register
class Sparse(Variant):
    """ARCNC with many zero coefficients, which cost a relay no arithmetic."""

    name = "sparse"
    options = {"density": Option(0.5, "The share of coefficients that are not zero.", 0.05, 0.95)}

    def term(self, draw: Draw) -> list[int]:
        chance, density = draw.random, self.settings["density"]
        return [
            chance.randrange(1, draw.field.order) if chance.random() < density else 0
            for _ in range(draw.width)
        ]
