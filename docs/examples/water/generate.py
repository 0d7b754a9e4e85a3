"""Write this folder's generated tables, from known parameters plus noise. None holds measurements."""

from pathlib import Path

import numpy as np
from scipy.special import exp1

from evoframe_water.xinanjiang import discharge

rng = np.random.default_rng(0)


def write(name, origin, **columns):
    cells = [[f"{v:.5g}" if isinstance(v, float) else str(v) for v in c] for c in columns.values()]
    lines = [
        f"# Generated, not measured: {origin}",
        ",".join(columns),
        *map(",".join, zip(*cells, strict=True)),
    ]
    Path(__file__).with_name(f"generated_{name}.csv").write_text("\n".join(lines) + "\n")


def noisy(values, share):
    return values * (1 + share * rng.standard_normal(len(values)))


days = np.arange("2001-01-01", "2004-01-01", dtype="datetime64[D]")
rain = (rng.gamma(0.7, 16, len(days)) * (rng.random(len(days)) < 0.35)).round(1)
pet = (2.5 - 1.8 * np.cos(2 * np.pi * np.arange(len(days)) / 365.25)).round(2)
truth = np.array([150, 0.15, 0.6, 1, 0.3, 25, 1.5, 0.35, 0.3, 0.02, 0.15, 0.8, 0.98])
flow = noisy(discharge(rain, pet, truth, 2.5, 2) * 500 / 86.4, 0.05)
write(
    "catchment",
    "Xinanjiang on 500 km2, 5 % noise",
    date=days,
    rain_mm=rain,
    pet_mm=pet,
    flow_m3s=flow,
)

km = np.arange(4.0, 104, 8)
sags = [
    d * k / (k - 0.16) * (np.exp(-k * km / 4) - np.exp(-0.04 * km))
    for d, k in [(15, 0.07), (0.5, 0.03)]
]
write(
    "oxygen", "k1 0.07, k2 0.16, k3 0.03", distance_km=km, oxygen_mg_l=noisy(10 + sum(sags), 0.002)
)

year = np.arange(1, 13)
cost = noisy(600 - 240 / (1 + 6 * np.exp(-0.85 * year)), 0.001)
write("wastewater", "A 600, K 240, b 6, a 0.85", year=year, cost=cost)

runoff = np.linspace(0.3, 2.2, 15)
sediment = noisy(np.polyval([1.3, -3.3, 4.5, -0.8], runoff), 0.01)
write("sediment", "c0 -0.8, c1 4.5, c2 -3.3, c3 1.3", runoff=runoff, concentration=sediment)

radius, minutes = np.repeat([30.0, 90.0], 10), np.tile(np.geomspace(1, 800, 10).round(1), 2)
drawdown = noisy(
    800 * exp1(radius**2 * 2e-4 / (4 * 450 * minutes / 1440)) / (4 * np.pi * 450), 0.01
)
write("pumping", "T 450, S 2e-4, Q 800", distance_m=radius, minutes=minutes, drawdown_m=drawdown)

stage = np.linspace(0.6, 4, 18)
write(
    "gaugings",
    "a 12, b 1.7, H0 0.4",
    stage_m=stage,
    flow_m3s=noisy(12 * (stage - 0.4) ** 1.7, 0.005),
)

level, driver = np.zeros(200), rng.uniform(0, 10, 200)
for t in range(2, 200):
    level[t] = (
        1 + 0.6 * level[t - 1] if level[t - 2] <= 0.5 else -1 + 0.3 * level[t - 1]
    ) + rng.normal(0, 0.3)
response = np.where(driver <= 6, 1 + 0.2 * driver, 2 * driver - 6) + rng.normal(0, 0.1, 200)
write(
    "regimes",
    "level switches at 0.5, delay 2; response at driver 6",
    level=level,
    driver=driver,
    response=response,
)

grade = np.repeat([1, 2, 3, 4], 10)
severity = grade + rng.uniform(-0.15, 0.15, 40)
write(
    "grades",
    "two indicators follow the grade, and the third does not",
    oxygen_demand=noisy(3 * severity, 0.02),
    ammonia=noisy(0.4 * severity, 0.02),
    temperature=rng.normal(15, 3, 40),
    grade=grade,
)
