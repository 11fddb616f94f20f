import cvxpy as cp
import numpy as np

from peeropt.node import Share

TARIFF = np.array([0.30, 0.24, 0.16, 0.12, 0.10, 0.11, 0.15, 0.26])  # for a kWh, hour by hour


class Vehicle(Share):
    feeder: float = 18.0  # kW
    vehicles: int = 5

    def define(self, rows):
        arrives, leaves, energy, rate = rows[0]
        hours = np.arange(len(TARIFF))
        power = cp.Variable(len(hours), nonneg=True)
        bill, wear = TARIFF @ power, 0.005 * cp.sum_squares(power)
        plugged_in = (arrives <= hours) & (hours < leaves)
        limits = [power <= rate * plugged_in, cp.sum(power) == energy]
        return power, bill + wear, limits, power - self.feeder / self.vehicles
