"""Draw the README's picture with Chromium: python docs/make_picture.py results/tower"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd

import cosim
from cosim.report.drawing import MUTED, looks_of, time_figure

PICTURE, WIDTH, HEIGHT = Path(__file__).with_name("tower.png"), 900, 260

results = cosim.Results.open(sys.argv[1])
figure, looks = time_figure(HEIGHT, "Grid power, kW"), looks_of(results.table().index)
for name in ("timer", "mpc"):
    table = pd.read_csv(results.folder / name / "timeseries.csv")
    clock = table["time"].str[:19]
    figure.add_scatter(x=clock, y=table["grid_kw"], name=name, line=looks[name].line(1.6, "hv"))
dotted = {"color": MUTED, "width": 1, "shape": "hv", "dash": "dot"}
figure.add_scatter(x=clock, y=table["price"], name="price", line=dotted, yaxis="y2")
right = {"overlaying": "y", "side": "right", "showgrid": False, "rangemode": "tozero"}
figure.update_layout(
    yaxis2=right | {"title": "EUR/kWh", "tickmode": "auto"}, margin={"r": 60, "b": 44}, width=WIDTH
)
with tempfile.TemporaryDirectory() as folder:
    page = Path(folder, "picture.html")
    body = figure.to_html(full_html=False, config={"staticPlot": True})
    page.write_text(f'<meta charset="utf-8"><body style="margin:0">{body}', encoding="utf-8")
    flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--virtual-time-budget=5000"]
    flags += ["--no-first-run", "--disable-background-networking", "--disable-component-update"]
    flags += [f"--user-data-dir={folder}", f"--window-size={WIDTH},{HEIGHT}"]
    subprocess.run(["chromium", *flags, f"--screenshot={PICTURE}", page.as_uri()], check=True)
