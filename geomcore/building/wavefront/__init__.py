"""Move the sides of outlines inward at one speed, and record where their corners go.

The front moves from one event to the next (`events`), and is then repaired until no rule applies
(`repairs`). So events need no order, and any number may fall together, as on right-angled plans.
A tree of moving boxes (`tree`) finds the sides that a hollow corner may run into.
"""
