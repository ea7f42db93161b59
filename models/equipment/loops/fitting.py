"""From an experiment's log to a `LoopModel`, with its errors."""

import dataclasses

import numpy as np

from buildings.arrays import Flags, Floats
from buildings.points.levers import HvacLoops
from models.data.experiment_log import ExperimentLog
from models.equipment.loops.air_handlers import NO_LIMIT_C, AirHandlers, AirStreams, saturation_kpa
from models.equipment.loops.connections import Connections
from models.equipment.loops.model import GAS_REHEAT_EFFICIENCY, LoopConditions, LoopModel
from models.equipment.loops.regression import MIN_ROWS, quantile_of, ratio
from models.equipment.loops.terminals import Terminals, ZoneNeeds
from models.equipment.loops.water_plants import WaterPlants, settled

#: No effect is taken as better known than this, since the loads ahead are not known either.
MIN_ERROR = 0.05
UNSEEN_ERROR = 0.5  # of an effect that the experiment never had
STEPS_IN_A_SPELL = 4  # a lever is held for some steps, whose errors are not independent


def fit_loops(
    log: ExperimentLog, layout: HvacLoops, in_use: Flags, rise_k_per_kw: Floats
) -> LoopModel:
    """Fit the loops of `layout` on `log`.

    `in_use` says in each step which zones are out of set-back, and `rise_k_per_kw` is what a step
    of heat does to each zone's air.
    """
    links = Connections(layout, len(rise_k_per_kw))
    built_in_c, set_c = _temperatures(log, layout, links)
    water_c, running = set_c[:, len(layout.air) :], log.flow("running")
    steady, streams = running > 0.99, _streams(log, links)
    by_zone_c = log.flow("supply_air_c") @ links.serves.T, links.reheat.water_c(water_c)
    terminals = Terminals.fit(log, steady @ links.serves.T > 0, *by_zone_c)
    max_kg_s = terminals.max_flow_kg_s @ links.serves
    mode = in_use @ links.serves > 0
    intake = np.array([_intake_line(streams, steady & (mode == each)) for each in (False, True)])
    zones_c = _by_flow(log, links, log.midway("zone_temp_c"))
    outdoor_c = log.flow("outdoor_c")
    knots_c = np.quantile(outdoor_c, np.linspace(0, 1, 7))
    nearest = abs(outdoor_c[:, None] - knots_c).argsort(axis=0)[:MIN_ROWS]
    coils_c = set_c[:, : len(layout.air)], links.cooling.water_c(water_c)
    air = AirHandlers.fit(log, streams, steady, max_kg_s, *coils_c)
    coilless = [handler.heating is None for handler in layout.air]
    air = air.model_copy(update={"max_heated_c": np.where(coilless, -NO_LIMIT_C, air.max_heated_c)})
    model = LoopModel(
        layout=layout,
        terminals=terminals,
        air=air,
        water=WaterPlants.fit(log, water_c, [w.cools for w in layout.water])
        if layout.water
        else None,
        return_rise_k=quantile_of(streams.return_c - zones_c, steady, 0.5, 0.0),
        running=np.array([ratio((running * m).sum(0), m.sum(0)) for m in (~mode, mode)]),
        min_intake_kg_s=intake[:, 0],
        intake_share=intake[:, 1],
        other_load_kw=_other_load_kw(log, links).mean(axis=0),
        built_in_c=built_in_c[nearest].mean(axis=0),
        outdoor_c=knots_c,
        error=np.zeros(0),
    )
    return model.model_copy(update={"error": _errors(model, log, rise_k_per_kw)})


def loop_predictions(
    model: LoopModel, log: ExperimentLog, rise_k_per_kw: Floats
) -> dict[str, tuple[Floats, Floats]]:
    """Return what was measured and what is predicted, for each signal that validation scores."""
    given, set_c = _conditions(model, log, rise_k_per_kw)
    state, links = model.respond(given, set_c), model.connections
    running = given.running @ links.serves.T
    compared = {
        "air_flow": (log.flow("zone_flow_kg_s"), state.zones.flow_kg_s * running),
        "reheat": (log.flow("zone_reheat_kw"), state.zones.reheat_kw * running),
        "loop_power": (_parts_kw(model, log), state.electric_kw + state.gas_kw),
    }
    return {name: (a.sum(axis=1), b.sum(axis=1)) for name, (a, b) in compared.items() if a.any()}


def without_lever_effects(
    model: LoopModel, log: ExperimentLog, rise_k_per_kw: Floats
) -> ExperimentLog:
    """Return `log`, which is a whole record, with the fuels as if no lever had been moved.

    The model of the zones' own costs is fitted on that, and a plan adds the levers' effects to it.
    """
    given, set_c = _conditions(model, log, rise_k_per_kw)
    state = model.respond(given, np.array([set_c, given.built_in_c]))
    record = log.record.copy()
    for name, parts_kw in (("hvac_kw", state.electric_kw), ("gas_kw", state.gas_kw)):
        effect_kw = (parts_kw[0] - parts_kw[1]).sum(axis=-1)
        record[name] = "time", np.maximum(log.flow(name) - effect_kw, 0)
    return ExperimentLog.of(record)


def _temperatures(
    log: ExperimentLog, layout: HvacLoops, links: Connections
) -> tuple[Floats, Floats]:
    """Each loop's temperature under the built-in control, and as it was set."""
    air_c = log.flow("supply_air_c")
    air_c = np.broadcast_to(quantile_of(air_c, log.flow("running") > 0.99, 0.5, 13), air_c.shape)
    built_in_c = np.array(air_c)
    if layout.water:
        water_c = log.flow("supply_water_c")
        usual_c = quantile_of(water_c, log.flow("water_load_kw") > 0.1, 0.5, water_c.mean(axis=0))
        built_in_c = np.hstack([air_c, np.broadcast_to(usual_c, water_c.shape)])
    set_c, sensors = built_in_c.copy(), log.record["sensor"].to_numpy().tolist()
    built_in_c[:, links.of_lever] = log.flow("built_in_lever_c")
    columns = [sensors.index(lever.name) for lever in layout.levers]
    set_c[:, links.of_lever] = log.flow("sensor_value")[:, columns]
    return built_in_c, set_c


def _by_flow(log: ExperimentLog, links: Connections, values: Floats) -> Floats:
    flow_kg_s = log.flow("zone_flow_kg_s")
    return ratio((flow_kg_s * values) @ links.serves, flow_kg_s @ links.serves)


def _vapour_kpa(log: ExperimentLog) -> Floats:
    return log.flow("zone_rh_percent") / 100 * saturation_kpa(log.midway("zone_temp_c"))


def _streams(log: ExperimentLog, links: Connections) -> AirStreams:
    return AirStreams(
        log.flow("zone_flow_kg_s") @ links.serves,
        log.flow("return_air_c"),
        _by_flow(log, links, _vapour_kpa(log)),
        log.flow("outdoor_c")[:, None],
        saturation_kpa(log.flow("dew_point_c"))[:, None],
        log.flow("min_intake_kg_s"),
    )


def _intake_line(air: AirStreams, rows: Flags) -> Floats:
    """The minimum outdoor air at no flow and its slope, as (2, air handlers)."""
    line, ventilated = np.zeros((2, rows.shape[1])), rows & (air.min_intake_kg_s > 0)
    for at in np.flatnonzero(ventilated.sum(axis=0) >= np.maximum(rows.sum(axis=0) / 2, 1)):
        flow, intake = (
            each[ventilated[:, at], at] for each in (air.flow_kg_s, air.min_intake_kg_s)
        )
        spread = flow.var() + (0.05 * flow.mean()) ** 2
        slope = np.clip(np.mean((flow - flow.mean()) * intake) / spread, 0, 1)
        line[:, at] = intake.mean() - slope * flow.mean(), slope
    return line


def _other_load_kw(log: ExperimentLog, links: Connections) -> Floats:
    coils_kw = map(log.flow, ("cooling_coil_kw", "heating_coil_kw", "zone_reheat_kw"))
    modelled_kw = links.water_load_kw(*coils_kw)
    return (
        np.maximum(log.flow("water_load_kw") - modelled_kw, 0) if modelled_kw.size else modelled_kw
    )


def _conditions(
    model: LoopModel, log: ExperimentLog, rise_k_per_kw: Floats
) -> tuple[LoopConditions, Floats]:
    """The conditions as they were measured, and the temperatures that the loops were set to."""
    links, rise = model.connections, np.maximum(rise_k_per_kw, 1e-9)
    built_in_c, set_c = _temperatures(log, model.layout, links)
    unheated_c = log.state("zone_temp_c")[1:] - rise * log.flow("zone_heat_kw")
    setpoints_c = map(log.flow, ("heating_setpoint_c", "cooling_setpoint_c"))
    running = log.flow("running")
    given = LoopConditions(
        ZoneNeeds(unheated_c, rise, *setpoints_c),
        log.flow("outdoor_c")[:, None],
        log.flow("dew_point_c")[:, None],
        _vapour_kpa(log),
        running,
        min_intake_kg_s=ratio(log.flow("min_intake_kg_s"), running),
        intake_share=np.zeros(1),
        coil_ntu=model.air.coil_ntu,
        other_load_kw=_other_load_kw(log, links),
        built_in_c=built_in_c,
    )
    return given, set_c


def _parts_kw(model: LoopModel, log: ExperimentLog) -> Floats:
    """The measured power of each part of a `LoopState`, in both fuels together."""
    links = model.connections
    fuel = links.reheat.electric + links.reheat.gas / GAS_REHEAT_EFFICIENCY
    parts = [*map(log.flow, ("fan_kw", "compressor_kw", "heating_input_kw"))]
    parts.append((log.flow("zone_reheat_kw") * fuel) @ links.serves)
    if model.water:
        parts.append(log.flow("plant_electric_kw") + log.flow("plant_gas_kw"))
    return np.hstack(parts)


def _errors(model: LoopModel, log: ExperimentLog, rise_k_per_kw: Floats) -> Floats:
    """The levers were set at random, so a residual that follows a lever's predicted effect is an
    error in that effect. Its size is that slope together with twice its standard error."""
    given, set_c = _conditions(model, log, rise_k_per_kw)
    given = dataclasses.replace(given, running=np.where(given.running > 0.99, 1.0, 0.0))
    handlers, steady = len(model.layout.air), log.flow("running") == given.running
    usable = np.tile(steady, 4)
    if model.water:
        at_rest = settled(log, set_c[:, handlers:]) & steady.all(axis=1, keepdims=True)
        usable = np.hstack([usable, at_rest])

    def predicted_kw(loops_c: Floats) -> Floats:
        state = model.respond(given, loops_c)
        return (state.electric_kw + state.gas_kw) * usable

    # Air handlers reach a water plant through the same load, so they share one error.
    of_lever = model.connections.of_lever
    kinds, kind_of_lever = np.unique(
        np.where(of_lever < handlers, -1, of_lever), return_inverse=True
    )
    as_set_kw, effects = predicted_kw(set_c), []
    for kind in range(len(kinds)):
        released_c, loops = set_c.copy(), of_lever[kind_of_lever == kind]
        released_c[:, loops] = given.built_in_c[:, loops]
        effects.append(as_set_kw - predicted_kw(released_c))
    effect_kw, residual_kw = np.array(effects), _parts_kw(model, log) * usable - as_set_kw
    error = np.full((len(effects), as_set_kw.shape[1]), UNSEEN_ERROR)
    for part, seen in enumerate((abs(effect_kw) > 1e-3).sum(axis=1).T >= MIN_ROWS):
        if not seen.any():
            continue
        own_kw = effect_kw[seen, :, part]
        level_kw = as_set_kw[:, part] - own_kw.sum(axis=0)
        table = np.column_stack([own_kw.T, level_kw, level_kw > 1e-3])
        inverse = np.linalg.pinv(table)
        slopes = inverse @ residual_kw[:, part]
        left_kw = residual_kw[:, part] - table @ slopes
        spread = np.sqrt(STEPS_IN_A_SPELL * (inverse**2 @ left_kw**2))
        error[seen, part] = np.hypot(slopes, 2 * spread)[: seen.sum()]
    return np.clip(error, MIN_ERROR, 1)[kind_of_lever]
