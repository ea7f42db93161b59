"""Each zone's heat input: measured where the FMU shows it, and otherwise the best stand-in."""

import numpy as np

from buildings.arrays import Floats
from buildings.errors import InputError
from buildings.schema.fmu_table import FmuTable
from fmu.mapping.wiring import Wiring

CALLING_BAND_K = 1.0  # around a set-point, over which a zone is taken to go from off to full


class ZoneHeat:
    """Works out the heat into each zone of `table`, from what `wiring` reads and writes."""

    def __init__(self, table: FmuTable, wiring: Wiring) -> None:
        self._wiring, self._names = wiring, [zone.name for zone in table.zones]
        self._area_m2 = np.array([zone.area_m2 for zone in table.zones])
        self._measured = np.array([bool(signals) for signals in wiring.heats])
        #: Heating in row 0 and cooling in row 1; NaN where a full command's heat is unknown.
        self._full_kw = np.zeros((2, len(table.zones)))
        self._driven = np.zeros((2, len(table.zones)), dtype=bool)
        for command in wiring.commands:
            full_kw = table.zones[command.zone].full_kw if command.span else None
            if not full_kw and command.span and command.unit and command.unit.kind == "power":
                full_kw = abs(command.unit.to_ours(command.span[1] - command.span[0]))
            self._full_kw[int(command.side < 0), command.zone] = full_kw or np.nan
            self._driven[int(command.side < 0), command.zone] = True
        self._rated = ~self._measured & ~np.isnan(self._full_kw).any(axis=0)
        self._shared = ~self._measured & ~self._rated
        if table.cop and (self._shared | (~self._measured & wiring.own_control)).any():
            raise InputError(
                f"{table.file}: fmu.cop needs each zone's heat. Give the zones `heat`, or"
                " `full_kw` if only your commands drive them; or map fmu.electric_power."
            )

    def notes(self) -> list[str]:
        """Return sentences that say where each zone's heat comes from."""
        wiring, notes = self._wiring, []
        fuels = {signal.variable.name for signal in wiring.electric + wiring.gas}
        bought = np.array([any(s.variable.name in fuels for s in heat) for heat in wiring.heats])
        for chosen, how in (
            (self._measured & ~bought, "is read from the FMU"),
            (bought, "is not measured; the equipment's own power stands in for it"),
            (self._rated, "is taken as the command times its full power"),
            (self._shared, "is not measured; a share of the HVAC's power stands in for it"),
        ):
            if chosen.any():
                names = ", ".join(np.array(self._names)[chosen][:5]) + ", ..." * int(
                    chosen.sum() > 5
                )
                notes.append(f"Zone heat{'' if chosen.all() else f' in {names}'} {how}.")
        return notes

    def kw(
        self,
        measured_kw: Floats,
        hvac_kw: float,
        shares: Floats | None,
        temp_c: Floats,
        setpoints_c: Floats,
    ) -> Floats:
        """Return each zone's heat input over a step in kW, with cooling negative.

        `measured_kw` is what the FMU shows, `hvac_kw` all that was bought, and `temp_c` the zones'
        temperatures. `shares` of full output, if they were commanded, and `setpoints_c` have a row
        for heating and one for cooling. Where nothing better is known, the HVAC's power goes to
        the zones that call for it, by their area.
        """
        heat_kw, shared = measured_kw.copy(), ~self._measured
        if shares is None:
            short_k = np.array([setpoints_c[0] - temp_c, temp_c - setpoints_c[1]])
            shares = np.clip(short_k / CALLING_BAND_K + 0.5, 0, 1) * self._driven
        else:
            commanded_kw = shares * self._full_kw
            heat_kw[self._rated] = (commanded_kw[0] - commanded_kw[1])[self._rated]
            shared = self._shared
        # With one side only, all power is heat of that side, even if no zone seems to call.
        calls = shares[0] - shares[1] + 1e-6 * self._wiring.sign * self._driven.any(axis=0)
        weights = calls * self._area_m2
        if total := abs(weights).sum():
            heat_kw[shared] = (hvac_kw * weights / total)[shared]
        return heat_kw
