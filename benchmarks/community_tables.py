"""The paper's Tables 3–10 as Markdown, from the folder of a study of the community."""

import argparse

import pandas as pd

import cosim
from buildings.markets.peers import ACCOUNTS
from cosim.evaluation.markets.community_accounts import INDICATORS, TITLES, compared


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder")
    simulations: dict[tuple[str, int], list[dict]] = {}
    for run in cosim.Results.open(parser.parse_args().folder).summary["runs"]:
        simulations.setdefault((run["label"], run["seed"]), []).append(run)
    runs = pd.DataFrame([run for each in simulations.values() for run in compared(each)])
    names = list(runs["controller"].unique())

    def by_week(field: str, how: str = "mean") -> pd.DataFrame:
        return runs.pivot_table(field, "label", "controller", how, dropna=False)[names]

    def cells(values: pd.DataFrame, digits: int) -> pd.Series:
        return values.map(f"{{:z.{digits}f}}".format).agg(" / ".join, axis=1)

    def show(title: str, columns: dict[str, pd.Series]) -> None:
        table = pd.DataFrame(columns).rename_axis("Week from").reset_index()
        rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
        print(title, "", *(f"| {' | '.join(row)} |" for row in rows), "", sep="\n")

    print(f"Each cell is {' / '.join(names)}, as a mean over {runs['seed'].nunique()} seeds.\n")
    for number, (name, title) in enumerate(zip(ACCOUNTS, TITLES, strict=True), start=3):
        kwh = by_week(f"{name}_kwh")
        amount = by_week(f"{name}_amount") * (1 if name.endswith("sold") else -1)
        figures = {
            "kWh": cells(kwh, 0),
            "€": cells(amount, 2),
            "c€/kWh": cells(100 * amount / kwh, 2),
        }
        show(f"Table {number}: {title.lower()}", figures)
    stock = {
        "kWh": cells(by_week("final_stock_kwh"), 1),
        "€": cells(by_week("final_stock_value"), 2),
    }
    show("Table 9: stored at the end", stock | {"Net cost, €": cells(by_week("net_cost"), 2)})

    names = list(runs.loc[~runs["baseline"], "controller"].unique())
    spread = {}
    for heading, field in INDICATORS.items():
        mean, sd = (by_week(field, how).map("{:z.1f}".format) for how in ("mean", "std"))
        spread[heading.replace("\n", ", ")] = (mean + " ± " + sd).agg(" / ".join, axis=1)
    show(f"Table 10: {' / '.join(names)}, as mean ± standard deviation", spread)
    totals = runs.pivot_table("net_cost", "seed", "controller", "sum")
    print("Net cost over all weeks, by seed:", totals.round(2), sep="\n")


if __name__ == "__main__":
    main()
