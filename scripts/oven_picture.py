#!/usr/bin/python3
"""Draws docs/oven.svg: the simulated oven warms up under the controller that dualis tunes, and under its rough PI.

Usage: scripts/oven_picture.py build/dualis > docs/oven.svg
"""
import csv
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

RIG = Path(__file__).resolve().parent.parent / "examples/rig/oven.toml"
SECONDS = 900
LEFT, RIGHT = 64, 740
TUNED, ROUGH = "#0b62b4", "#c25a00"

Log = list[dict[str, str]]


def across(seconds: float) -> float:
    return LEFT + (RIGHT - LEFT) * seconds / SECONDS


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{words}</text>'


@dataclass(frozen=True)
class Panel:
    column: str
    label: str
    top: int
    bottom: int
    ticks: range

    def height_of(self, value: float) -> float:
        share = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return self.bottom + (self.top - self.bottom) * share

    def frame(self) -> list[str]:
        middle = (self.top + self.bottom) // 2
        parts = [text(20, middle, self.label, f'text-anchor="middle" transform="rotate(-90 20 {middle})"')]
        for tick in self.ticks:
            y = self.height_of(tick)
            parts.append(f'<path d="M{LEFT} {y:.1f}H{RIGHT}" stroke="#ddd"/>')
            parts.append(text(LEFT - 8, y + 4, str(tick), 'text-anchor="end"'))
        return parts

    def curve(self, log: Log, colour: str) -> str:
        points = (f"{across(float(row['time'])):.1f},{self.height_of(float(row[self.column])):.1f}" for row in log)
        return f'<polyline points="{" ".join(points)}" fill="none" stroke="{colour}" stroke-width="1.6"/>'


def warm_ups(dualis: str, folder: Path) -> tuple[Log, Log]:
    """The logs of the tuned controller and of the rough one."""
    def call(*arguments: str | Path) -> None:
        subprocess.run([dualis, *arguments], check=True, stdout=subprocess.DEVNULL)

    def drive(name: str, *flags: str | Path) -> Log:
        call("drive", RIG, "--steps", str(SECONDS), "--record", folder / name, *flags)
        return list(csv.DictReader((folder / name).read_text().splitlines()))

    call("tune", RIG, "-o", folder / "oven.json")
    return drive("tuned.csv", "--controller", folder / "oven.json"), drive("rough.csv")


def picture(tuned: Log, rough: Log) -> str:
    title = "A simulated oven with 30 s of dead time warms up to 120 °C"
    temperature = Panel("temperature", "temperature (°C)", 42, 172, range(20, 121, 25))
    heater = Panel("heater", "heater (%)", 196, 266, range(0, 101, 50))
    parts = [
        '<svg xmlns="http://www.w3.org/2000/svg" width="760" height="310" viewBox="0 0 760 310" role="img" '
        'font-family="system-ui, sans-serif" font-size="12" fill="#222">',
        f"<title>{title}</title>",
        '<rect width="760" height="310" rx="6" fill="#fff"/>',
        text(LEFT, 24, title, 'font-size="14" font-weight="600"'),
    ]
    for panel in (temperature, heater):
        parts += [*panel.frame(), panel.curve(rough, ROUGH), panel.curve(tuned, TUNED)]
    parts += [text(across(60 * minute), 283, str(minute), 'text-anchor="middle"') for minute in range(0, 16, 3)]
    parts += [
        text(across(SECONDS / 2), 300, "time (minutes)", 'text-anchor="middle"'),
        text(across(140), 133, "tuned by dualis", f'fill="{TUNED}" font-weight="600"'),
        text(across(350), 70, "the rig's rough PI", f'fill="{ROUGH}" font-weight="600"'),
        "</svg>",
    ]
    return "\n".join(parts)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        print(picture(*warm_ups(sys.argv[1], Path(folder))))


if __name__ == "__main__":
    main()
