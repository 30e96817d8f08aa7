#!/usr/bin/python3
"""Writes a model from NumPy matrices, designs for it with the `dualis` on the PATH, and reads the controller back."""
import json
import subprocess
from pathlib import Path

import numpy as np

A = np.array([[1, 0.001], [0, 1]])
B = np.array([[5e-7], [0.001]])
Path("model.json").write_text(json.dumps({"A": A.tolist(), "B": B.tolist(), "dt": 0.001}))

subprocess.run(["dualis", "design", "model.json", "--q", "1,1", "--r", "1", "-o", "controller.json"], check=True)

controller = json.loads(Path("controller.json").read_text())
phi_u = np.array(controller["phi_u"])  # taps x inputs x states; for an exact model, the first is the gain of LQR
print("K =", phi_u[0].round(4))
