"""A rewrite of water heaters."""

from collections import defaultdict

from idf.upgrade.rules import Step

_NODES = [
    f"{side}_side_{end}_node_name" for side in ("use", "source") for end in ("inlet", "outlet")
]


def connect_to_branches(step: Step) -> None:
    """A heater on a branch must name the branch's nodes, which older engines let pass.

    The prototype buildings of ASHRAE 90.1 have such heaters, and EnergyPlus's own copies of them
    were given the nodes in this way.
    """
    places = defaultdict(list)
    for _, branch in step.all("Branch"):
        for at in branch.positions("component_outlet_node_name"):
            kind, name, inlet, outlet = branch.fields[at - 3 : at + 1]
            places[kind.lower(), name.lower()].append((inlet, outlet))
    for old, new in step.all("WaterHeater:Mixed", "WaterHeater:Stratified"):
        nodes = places[old.kind.lower(), old["name"].lower()]
        if len(nodes) == 1 and not any(old[name] for name in _NODES):
            new["use_side_inlet_node_name"], new["use_side_outlet_node_name"] = nodes[0]
            step.caveats.append(
                f"{old.kind} {old['name']!r} is on a Branch but named no nodes, which EnergyPlus"
                " no longer accepts. It now has the branch's nodes, and serves that loop."
            )
