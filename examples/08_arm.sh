#!/bin/bash
# Holds a MuJoCo arm of which no model is given, through a change of setpoint and a load that its integrators remove.
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/../scripts/common.sh"
start_walk_through arm libmujoco-dev
scenario=$root/examples/mujoco/arm.toml

step "Record 40 seconds under the rough controller, with dither" \
  run "$root/examples/mujoco/arm-rig.toml" --steps 8000 --dither 1,0.3 --dither-hold 5 --no-pace --record log.csv
step "Fit. It finds the lags, and an offset for gravity" \
  fit log.csv --time time --run run --states shoulder,elbow,shoulder_rate,elbow_rate \
  --inputs shoulder_torque,elbow_torque -o model.json
step "Design, with an integrator on each joint" \
  design model.json --q 200,200,1,1 --r 0.05,0.2 --setpoint shoulder=2.2,elbow=0.5 --integral shoulder=1000,elbow=1000 \
  --input-min -15,-6 --input-max 15,6 -o controller.json
step "The rough controller under new disturbances" \
  run "$scenario" --strategy rough --seed 1 --no-pace
step "The certified controller under the same" \
  run "$scenario" --controller controller.json --seed 1 --no-pace --record run.csv --report run.html
printf '\nThe files are in %s\n' "$PWD"
