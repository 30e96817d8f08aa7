#!/usr/bin/python3
"""A simulated oven as a rig's command: it prints a measurement, and reads the answer."""
import itertools
import random
import sys

oven = sensor = 22.0
on_its_way = [0.0] * 30  # The heat takes 30 s to arrive.
noise = random.Random(1)
for period in itertools.count():
    print(f"{period},{round(4 * noise.gauss(sensor, 0.1)) / 4}", flush=True)
    answer = sys.stdin.readline().split(",")
    if answer[0] != str(period):  # "stop", or dualis has gone.
        break
    on_its_way.append(float(answer[1]))
    oven += (22 + 1.5 * on_its_way.pop(0) - oven) / 180
    sensor += (oven - sensor) / 15
