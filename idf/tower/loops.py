"""The plumbing of a constant-flow water loop."""

from idfkit import IDFDocument

#: Object type, name, inlet node and outlet node.
Component = tuple[str, str, str, str]


def add_loop(
    doc: IDFDocument,
    name: str,
    supplier: Component,
    consumers: list[Component],
    water_m3_s: float,
    setpoint_schedule: str,
    mode: str,
    reheater: Component | None = None,
) -> None:
    """Add a loop `name`, in which a pump and `supplier` feed `consumers` in parallel.

    `water_m3_s` is its flow, `setpoint_schedule` names its set-point's schedule, and `mode` is
    Heating or Cooling.

    A `reheater` after the supplier brings water that is too cold up to the set-point.
    """
    pump = ("Pump:VariableSpeed", f"{name} pump", f"{name} pump in", f"{name} pump out")
    doc.add(
        *pump[:2],
        inlet_node_name=pump[2],
        outlet_node_name=pump[3],
        design_maximum_flow_rate=water_m3_s,
        design_pump_head=0.001,  # the paper neither bills the pumps nor counts their heat
        design_minimum_flow_rate=0,
        pump_control_type="Intermittent",
    )
    sides: dict[str, str] = {}
    for side, first, parallel, end in (
        ("plant", pump, [supplier], reheater),
        ("demand", _add_pipe(doc, f"{name} demand inlet"), consumers, None),
    ):
        last = end or _add_pipe(doc, f"{name} {side} outlet")
        _add_side(doc, f"{name} {side}", [first, *parallel, last])
        sides |= {
            f"{side}_side_inlet_node_name": first[2],
            f"{side}_side_outlet_node_name": last[3],
            f"{side}_side_branch_list_name": f"{name} {side}",
            f"{side}_side_connector_list_name": f"{name} {side}",
        }
    outlet = sides["plant_side_outlet_node_name"]
    doc.add(
        "PlantLoop",
        name,
        sides,
        plant_equipment_operation_scheme_name=name,
        loop_temperature_setpoint_node_name=outlet,
        maximum_loop_temperature=100,
        minimum_loop_temperature=0,
        maximum_loop_flow_rate=water_m3_s,
        plant_loop_volume=1e-6,  # the pipes store nothing; at 0 they would delay by half a step
    )
    doc.add(
        "SetpointManager:Scheduled",
        name,
        control_variable="Temperature",
        schedule_name=setpoint_schedule,
        setpoint_node_or_nodelist_name=outlet,
    )
    operation: dict[str, str] = {}
    machines = [(mode, supplier), *([("Heating", reheater)] if reheater else [])]
    for number, (kind, (object_type, machine, *_)) in enumerate(machines, 1):
        scheme = (f"PlantEquipmentOperation:{kind}Load", f"{name} {machine}")
        entry = {"equipment_object_type": object_type, "equipment_name": machine}
        doc.add("PlantEquipmentList", scheme[1], equipment=[entry])
        doc.add(
            *scheme,
            load_range_1_lower_limit=0,
            load_range_1_upper_limit=1e12,
            range_1_equipment_list_name=scheme[1],
        )
        operation |= {
            f"control_scheme_{number}_object_type": scheme[0],
            f"control_scheme_{number}_name": scheme[1],
            f"control_scheme_{number}_schedule_name": "always",
        }
    doc.add("PlantEquipmentOperationSchemes", name, operation)


def _add_pipe(doc: IDFDocument, name: str) -> Component:
    doc.add("Pipe:Adiabatic", name, inlet_node_name=f"{name} in", outlet_node_name=f"{name} out")
    return "Pipe:Adiabatic", name, f"{name} in", f"{name} out"


def _add_side(doc: IDFDocument, name: str, components: list[Component]) -> None:
    """Half a loop: the first component, those between in parallel, then the last."""
    fields = [
        f"component_{f}" for f in ("object_type", "name", "inlet_node_name", "outlet_node_name")
    ]
    branches = [f"{component[2]} branch" for component in components]
    for branch, component in zip(branches, components, strict=True):
        doc.add("Branch", branch, components=[dict(zip(fields, component, strict=True))])
    first, *parallel, last = branches
    doc.add("BranchList", name, branches=[{"branch_name": branch} for branch in branches])
    doc.add(
        "Connector:Splitter",
        f"{name} splitter",
        inlet_branch_name=first,
        branches=[{"outlet_branch_name": branch} for branch in parallel],
    )
    doc.add(
        "Connector:Mixer",
        f"{name} mixer",
        outlet_branch_name=last,
        branches=[{"inlet_branch_name": branch} for branch in parallel],
    )
    doc.add(
        "ConnectorList",
        name,
        connector_1_object_type="Connector:Splitter",
        connector_1_name=f"{name} splitter",
        connector_2_object_type="Connector:Mixer",
        connector_2_name=f"{name} mixer",
    )
