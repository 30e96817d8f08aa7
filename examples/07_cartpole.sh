#!/bin/bash
# Balances a MuJoCo cart-pole of which no model is given: record, fit, design, and run for 60 simulated seconds.
set -euo pipefail
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/../scripts/common.sh"
start_walk_through cartpole libmujoco-dev
scenario=$root/examples/mujoco/cartpole.toml

step "Record a minute under the rough controller, with dither" \
  run "$scenario" --strategy rough --dither 3 --dither-hold 5 --no-pace --record log.csv
step "Fit" \
  fit log.csv --time time --run run --states cart,pole,cart_rate,pole_rate --inputs force -o model.json
step "Design" \
  design model.json --q 10,10,1,1 --r 0.1 --input-min -30 --input-max 30 -o controller.json
step "The rough controller under new disturbances" \
  run "$scenario" --strategy rough --seed 1 --no-pace
step "The certified controller under the same" \
  run "$scenario" --controller controller.json --seed 1 --no-pace --report run.html
printf '\nThe files are in %s\n' "$PWD"
