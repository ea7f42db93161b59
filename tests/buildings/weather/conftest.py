from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pytest

SHARED = Path(__file__).resolve().parents[4] / "shared" / "data" / "weather"
TURIN = "LOCATION,Turin,PM,ITA,test,160595,45.09,7.60,1.0,288.0"


@pytest.fixture
def real_epw():
    def find(name):
        if not (SHARED / name).exists():
            pytest.skip(f"real weather files are not in {SHARED}")
        return SHARED / name

    return find


@pytest.fixture
def make_epw(tmp_path):
    """Write an EPW whose dry-bulb temperature is month + day / 100 + hour, with seeded sunshine.

    `edit(day, hour, fields)` may change a record's fields in place.
    """

    def make(first=date(2017, 1, 1), days=3, location=TURIN, edit=None, name="site.epw"):
        rng = np.random.default_rng(0)
        last = first + timedelta(days=days - 1)
        lines = [
            location,
            "DESIGN CONDITIONS,0",
            "TYPICAL/EXTREME PERIODS,0",
            "GROUND TEMPERATURES,1,.5,,,,1,2,3,4,5,6,7,8,9,10,11,12",
            "HOLIDAYS/DAYLIGHT SAVINGS,No,3/25,10/25,1,New Year,1/1",
            "COMMENTS 1,",
            "COMMENTS 2,",
            f"DATA PERIODS,1,1,Data,Sunday,{first.month}/{first.day},{last.month}/{last.day}",
        ]
        for day in (first + timedelta(days=n) for n in range(days)):
            for hour in range(1, 25):
                dry = round(day.month + day.day / 100 + hour, 2)
                dni, dhi = rng.integers(1, 500, 2)
                fields = [day.year, day.month, day.day, hour, 0, "?9", dry, -10, 50, 99000]
                fields += [0, 0, 300, 9999, dni, dhi, 0, 0, 0, 0, 180, 2, 5, 5, 20, 77777, 9]
                fields += [999999999, 6, 0.085, 0, 88, 0.2, 0, 0]
                if edit:
                    edit(day, hour, fields)
                lines.append(",".join(map(str, fields)))
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return make
