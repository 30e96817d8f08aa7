"""From the arrays of a noisy motor to a plot of its closed loop."""
import matplotlib.pyplot as plt  # type: ignore[import]
import numpy as np
import dualis

random = np.random.default_rng(0)
volts, logged, speeds = random.normal(0, 3, 3000), np.zeros(3000), np.zeros(300)
for k in range(2999):  # Your own log goes here.
    logged[k + 1] = 0.98 * logged[k] + 0.05 * volts[k] + random.normal(0, 0.02)

model = dualis.fit(logged, volts, dt=0.001)
controller = dualis.design(model, q=1, r=0.1, integral="x1", input_min=-12, input_max=12).controller
controller.setpoint = np.array([10])
for k in range(299):
    speeds[k + 1] = 0.98 * speeds[k] + 0.05 * controller.step(speeds[k])[0] + random.normal(0, 0.02)

plt.figure().add_subplot(xlabel="time (ms)", ylabel="speed (rad/s)").plot(speeds, "-", np.full(300, 10), "k:")
plt.savefig("closed_loop.png")
