"""Flies one figure-eight in wind with several position weights, and plots the errors."""

import matplotlib.pyplot as plt
import numpy as np

import mrav_nmpc_ros as mrav

figure, axes = plt.subplots(layout="constrained")
for weight in (10, 100, 1000):
    overrides = {"controller.weights.position": [weight] * 3, "reference.duration": 5.0}
    flight = mrav.simulate("figure_eight", overrides | {"simulator.wind": [4.0, 0.0, 0.0]}, seed=1)
    tracking = flight.columns["mode"] == "track"
    error_mm = 1e3 * flight.columns["error_m"][tracking]
    print(f"weight {weight}: {flight.outcome}, {np.sqrt(np.mean(error_mm**2)):.1f} mm RMS")
    axes.plot(flight.columns["time_s"][tracking], error_mm, label=str(weight))

axes.set(xlabel="Time, s", ylabel="Position error, mm")
axes.legend(title="Position weight")
figure.savefig("sweep_weight.png")
