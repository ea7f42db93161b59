"""How `mpc` scales with the zones and with the days, with the model as plant.

The large building is ten copies of the identified one on a plant ten times the size. Memory is
the peak that Python and NumPy allocate, traced in a second run; the solver's own share is the same
at both sizes, since the LP is.
"""

import dataclasses
import tracemalloc

import numpy as np
import psutil
from scipy import sparse
from setting import boundaries, briefed, identified, recorded

from buildings.arrays import Ints
from buildings.boundary.conditions import BoundaryConditions
from buildings.boundary.schedules import ZoneSeries
from controllers.mpc.deterministic import Mpc
from cosim.loop.recorder import Recorder
from cosim.loop.stepping import run_loop
from models.building import BuildingModel
from models.equipment.hydronic import FanCoils, Hydronic, TankModel
from models.equipment.pv import Pvusa
from models.forecasting.disturbances import make_forecaster
from models.plants.identified import ModelPlant
from models.zone_model import GAINS, ZoneModel

COPIES = 10


def copied_zones(model: ZoneModel) -> ZoneModel:
    """Return a model of COPIES copies of the zones of `model`, under the same weather."""
    zones, shared = model.zones, GAINS.start
    lags = (model.a.shape[0] - model.layers * zones) // (shared + zones)
    all_zones, all_inputs = COPIES * zones, shared + COPIES * zones

    def places(copy: int) -> dict[str, tuple[Ints, int]]:
        """Where one copy's zones, disturbances and states go, and how many there are in all."""
        zone = copy * zones + np.arange(zones)
        inputs = np.append(np.arange(shared), shared + zone)
        states = [layer * all_zones + zone for layer in range(model.layers)]
        states += [model.layers * all_zones + lag * all_inputs + inputs for lag in range(lags)]
        size = model.layers * all_zones + lags * all_inputs
        return {
            "T": (zone, all_zones),
            "e": (inputs, all_inputs),
            "x": (np.concatenate(states), size),
        }

    def copied(matrix: sparse.csr_array, columns: str) -> sparse.dok_array:
        entries, first = matrix.tocoo(), places(0)
        result = sparse.dok_array((first["x"][1], first[columns][1]))
        for place in map(places, range(COPIES)):
            result[place["x"][0][entries.row], place[columns][0][entries.col]] = entries.data
        return result

    kinds = {
        "a": "x",
        "b": "T",
        "e": "e",
        "k": "T",
        "start_from_temp": "T",
        "start_from_disturbance": "e",
    }
    matrices = {
        name: copied(getattr(model, name), columns).tocsr() for name, columns in kinds.items()
    }
    return ZoneModel(
        layers=model.layers, typical_temp_c=np.tile(model.typical_temp_c, COPIES), **matrices
    )


def copied_building(
    boundary: BoundaryConditions, model: BuildingModel
) -> tuple[BoundaryConditions, BuildingModel]:
    """Return the boundary conditions and the model of COPIES copies of the building."""
    hvac = model.hvac
    assert isinstance(hvac, Hydronic) and hvac.tank and model.pv
    tank = {name: value * COPIES for name, value in hvac.tank}
    tank["rise_k_per_kw"] = hvac.tank.rise_k_per_kw / COPIES
    coils = FanCoils(**{name: np.tile(values, COPIES) for name, values in hvac.fan_coils})
    rmse_k = np.tile(model.validation.rmse_k, COPIES)
    parts = {
        "validation": model.validation.model_copy(update={"rmse_k": rmse_k}),
        "zones": copied_zones(model.zones),
        "hvac": Hydronic(fan_coils=coils, heat_pump=hvac.heat_pump, tank=TankModel(**tank)),
        "pv": Pvusa(theta=model.pv.theta * COPIES),
    }

    def tiled(series: ZoneSeries) -> ZoneSeries:
        scale = np.tile(series.scale * np.ones(model.zones.zones), COPIES)
        return ZoneSeries(series.profiles, np.tile(series.profile_of_zone, COPIES), scale)

    series = {
        name: tiled(getattr(boundary.schedules, name))
        for name in ("lower_c", "upper_c", "gains_kw")
    }
    site = dataclasses.replace(boundary.site, zones=boundary.site.zones * COPIES)
    boundary = dataclasses.replace(
        boundary, site=site, schedules=dataclasses.replace(boundary.schedules, **series)
    )
    return boundary, model.model_copy(update=parts)


def time_and_memory(boundary: BoundaryConditions, model: BuildingModel) -> tuple[float, float]:
    """Run `mpc`, and return the median seconds of a plan and the peak memory in MB."""

    def run() -> float:
        recorder = recorded(boundary, ModelPlant(boundary, model), Mpc(briefed(boundary, model)))
        return float(recorder.dataset()["plan_s"].median())

    seconds = run()
    tracemalloc.start()
    run()
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    print(f"{model.zones.zones:>5} zones: median plan {seconds:.3f} s, peak {peak_mb:.0f} MB")
    return seconds, peak_mb


def long_run(boundary: BoundaryConditions, model: BuildingModel) -> None:
    """Print the planning time and the memory at the start and at the end of a 30-day run."""
    recorder, day, resident_mb = Recorder(boundary), 86400 // boundary.case.step_s, {}

    def after_step(done: int) -> None:
        if done % day == 0:
            resident_mb[done // day] = psutil.Process().memory_info().rss / 1e6

    mpc = Mpc(briefed(boundary, model))
    run_loop(
        boundary, ModelPlant(boundary, model), mpc, make_forecaster(boundary), recorder, after_step
    )
    record = recorder.dataset()
    first_s, last_s = (
        record["plan_s"][rows].median().item() for rows in (slice(3 * day), slice(-3 * day, None))
    )
    print(f"median plan: days 1-3 {first_s:.3f} s, days 28-30 {last_s:.3f} s")
    print(
        f"resident memory: {resident_mb[3]:.0f} MB after 3 days, {resident_mb[30]:.0f} MB after 30;"
        f" the record is {record.nbytes / 1e6:.0f} MB"
    )


def main() -> None:
    make = boundaries(__doc__)
    model = identified(make)
    same = {"plant__kind": "model", "settling_days": 0}
    boundary = make(**same, days=1)
    case = boundary.case
    sizes = (
        "heat_pump.capacity_kw",
        "tank.volume_m3",
        "battery.capacity_kwh",
        "battery.power_kw",
        "pv.peak_kw",
    )
    larger = {
        key: COPIES * getattr(getattr(case, key.split(".")[0]), key.split(".")[1]) for key in sizes
    }
    long_run(make(**same, days=30), model)
    small = time_and_memory(boundary, model)
    large = time_and_memory(*copied_building(make(**same, days=1, **larger), model))
    time_ratio, memory_ratio = np.divide(large, small)
    print(f"{COPIES} times the zones: time × {time_ratio:.1f}, memory × {memory_ratio:.1f}")


if __name__ == "__main__":
    main()
