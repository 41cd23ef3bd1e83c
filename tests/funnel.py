"""Neal's (2003) funnel, whose ``v`` is normal and sets the variance of every ``x``."""

import pymc as pm


def funnel(sd=3, size=9):
    with pm.Model() as model:
        pm.Normal("x", 0, pm.math.exp(pm.Normal("v", 0, sd) / 2), shape=size)
    return model
