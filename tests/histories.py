"""Invented histories whose parts drift and whose orders are lumpy, and problems that have them."""

import numpy as np

MONTHS = [f"{2018 + month // 12}-{month % 12 + 1:02}" for month in range(96)]


def drifting(parts, periods, seed=0, usual_rate=0.25):
    """(history, lead time in periods, price). Cheap parts are drawn by the dozen."""
    random = np.random.default_rng(seed)
    price = random.lognormal(3, 1.2, parts).round(2)
    drift = random.normal(0, 0.15, (parts, periods)).cumsum(axis=1)
    orders = random.poisson(usual_rate * random.lognormal(0, 0.8, (parts, 1)) * np.exp(drift))
    size = random.lognormal(1.5 - 0.3 * np.log(price), 0.5)[:, None]
    history = np.ceil(orders * size * random.lognormal(0, 0.5, orders.shape))
    return history, random.integers(1, 4, parts) * 1.0, price


def problem_of(history, lead_time, price, columns=(), **settings):
    parts = {"part": [f"P{row}" for row in range(len(price))], "price": price}
    parts |= {"lead_time": lead_time, **dict(columns), **dict(zip(MONTHS, history.T, strict=False))}
    parts = {name: np.asarray(cells).tolist() for name, cells in parts.items()}
    return {"settings": {"time_unit": "month", **settings}, "parts": parts}
