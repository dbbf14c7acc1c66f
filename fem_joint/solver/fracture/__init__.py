"""The growth of a fatigue crack through a creeping body, as damage at its quadrature points.

`growth` integrates the damage by cycle jumping. For each state of damage, `equilibrium` solves the cold and the hot end
of the cycle with the solder's `cyclic_curve`. `surround` condenses the elastic materials into a superelement, once.
`ligament` finds the minimum cut between the pads.
"""
