"""Optima by scipy and scikit-learn, from the formulas in the docs and none of peeropt's code."""

import numpy as np
from scipy import optimize
from sklearn.linear_model import Lasso, LogisticRegression


def slope(keys, e):
    if keys["cost"] == "huber":
        return 2 * np.clip(e, -keys["delta"], keys["delta"])
    if keys["cost"] == "fair":
        return e / (1 + abs(e) / keys["sigma"])
    if keys["cost"] == "power":
        return np.sign(e) * abs(e) ** 0.5
    if keys["cost"] == "square":
        return e
    return (e > 0) - keys.get("tau", 0.5)


def location(keys, rows):
    """The lowest and the highest minimiser, by coordinate."""

    def crossing(column, tilt):
        low, high = column.min() - 1, column.max() + 1
        for _ in range(200):
            middle = (low + high) / 2
            slopes = slope(keys, middle - column)
            rising = slopes.sum() > tilt * abs(slopes).sum()
            low, high = (low, middle) if rising else (middle, high)
        return low

    return tuple(np.array([crossing(it, tilt) for it in rows.T]) for tilt in (-1e-14, 1e-14))


def regression(keys, rows):
    """The intercept, and then the coefficients."""
    features, y, cost = rows[:, :-1], rows[:, -1], keys["cost"]
    mean, spread = features.mean(axis=0), features.std(axis=0)
    if cost == "logistic":
        model = LogisticRegression(C=1 / keys["l2"], solver="newton-cholesky", tol=1e-13)
        w = model.fit(features - mean, y).coef_[0]
        return np.append(model.intercept_ - mean @ w, w)
    if "l1" in keys:
        model = Lasso(keys["l1"] / len(y), tol=1e-13, max_iter=10**6).fit(features, y)
        return np.append(model.intercept_, model.coef_)
    design = np.c_[np.ones(len(y)), (features - mean) / spread]
    centre = np.median(y)
    unit = np.median(abs(y - centre))
    y = (y - centre) / unit
    if cost == "square":
        z = np.linalg.lstsq(design, y)[0]
    elif cost == "huber":
        z = np.zeros(design.shape[1])
        for _ in range(5000):  # reweighted least squares
            roots = np.maximum(abs(design @ z - y), keys["delta"] / unit) ** -0.5
            z = np.linalg.lstsq(design * roots[:, None], y * roots)[0]
    else:  # the dual linear programme
        tau = keys.get("tau", 0.5)
        dual = optimize.linprog(-y, A_eq=design.T, b_eq=0 * design[0], bounds=(tau - 1, tau))
        z = -dual.eqlin.marginals
    w = unit * z[1:] / spread
    return np.append(centre + unit * z[0] - mean @ w, w)
