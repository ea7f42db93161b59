"""The clock that people keep at a weather file's site."""

import re
from datetime import datetime
from importlib import resources
from zoneinfo import ZoneInfo

import numpy as np

# Where the nearest zone city would mislead: states with their own rule on daylight saving.
_BY_STATE = {
    "US": {"AZ": "America/Phoenix", "PR": "America/Puerto_Rico", "VI": "America/St_Thomas"},
    "CA": {"SK": "America/Regina", "YT": "America/Whitehorse"},
    "AU": {
        "QLD": "Australia/Brisbane",
        "NSW": "Australia/Sydney",
        "ACT": "Australia/Sydney",
        "VIC": "Australia/Melbourne",
        "TAS": "Australia/Hobart",
        "SA": "Australia/Adelaide",
        "NT": "Australia/Darwin",
    },
}
# The zones that most of a country keeps; the others are small exceptions or history.
_MAIN_ZONES = {
    "US": "America/New_York America/Chicago America/Denver America/Los_Angeles "
    "America/Anchorage Pacific/Honolulu",
    "CA": "America/St_Johns America/Halifax America/Toronto America/Winnipeg "
    "America/Edmonton America/Vancouver",
    "DE": "Europe/Berlin",
    "ES": "Europe/Madrid Atlantic/Canary",
}
# ISO 3166 codes whose two-letter form is not the first two of their three letters.
_SHORT_CODES = dict(
    pair.split(":")
    for pair in re.findall(
        r"\S+",
        """ABW:AW AGO:AO ALA:AX AND:AD ARE:AE ARM:AM ATA:AQ ATF:TF ATG:AG AUT:AT BDI:BI BEN:BJ
        BES:BQ BGD:BD BHS:BS BIH:BA BLR:BY BLZ:BZ BRB:BB BRN:BN CAF:CF CHL:CL CHN:CN COD:CD
        COG:CG COK:CK COM:KM CPV:CV CUW:CW CYM:KY DNK:DK ESH:EH EST:EE FLK:FK FRO:FO FSM:FM
        GIN:GN GLP:GP GNB:GW GNQ:GQ GRD:GD GRL:GL GUF:GF GUY:GY IRL:IE IRQ:IQ ISR:IL JAM:JM
        KAZ:KZ KOR:KR LBR:LR LBY:LY MAC:MO MAF:MF MDG:MG MDV:MV MEX:MX MLT:MT MNE:ME MNP:MP
        MOZ:MZ MTQ:MQ MYT:YT NIU:NU PAK:PK PCN:PN PLW:PW PNG:PG POL:PL PRK:KP PRT:PT PRY:PY
        PYF:PF SEN:SN SGS:GS SLB:SB SLV:SV SPM:PM SRB:RS SUR:SR SVK:SK SVN:SI SWE:SE SWZ:SZ
        SYC:SC TCD:TD TKM:TM TUN:TN TUR:TR TUV:TV UKR:UA URY:UY WLF:WF""",
    )
)
_RULES_OF_YEAR = 2024


def site_clock(
    country: str, state: str, utc_offset_h: float, latitude: float, longitude: float
) -> str | None:
    """The country's nearest IANA zone with this standard offset, or None if there is none."""
    country = country.upper()
    code = _SHORT_CODES.get(country, country[:2]) if len(country) <= 3 else ""
    named = [_BY_STATE.get(code, {}).get(state.upper()), *_MAIN_ZONES.get(code, "").split()]
    cities = sorted(
        (city for city in _zone_cities() if city[0] == code),
        key=lambda city: np.hypot(
            city[2] - latitude,
            ((city[3] - longitude + 180) % 360 - 180) * np.cos(np.radians(latitude)),
        ),
    )
    for zone in [*named, *(city[1] for city in cities)]:
        if zone and min(_offsets_h(zone)) == utc_offset_h:
            return zone
    return None


def fixed_clock(utc_offset_h: float) -> str:
    """An IANA zone that keeps this offset all year, or else the nearest whole hour."""
    if utc_offset_h % 1:
        for _, zone, _, _ in _zone_cities():
            if _offsets_h(zone) == {utc_offset_h}:
                return zone
    hours = round(utc_offset_h)
    return f"Etc/GMT{-hours:+d}" if hours else "UTC"  # the Etc names count westward


def _offsets_h(zone: str) -> set[float]:
    seasons = (datetime(_RULES_OF_YEAR, month, 15, tzinfo=ZoneInfo(zone)) for month in (1, 7))
    return {offset.total_seconds() / 3600 for t in seasons if (offset := t.utcoffset()) is not None}


def _zone_cities() -> list[tuple[str, str, float, float]]:
    """Country, zone, latitude and longitude, from the time zone database's own table."""
    table = (resources.files("tzdata") / "zoneinfo" / "zone.tab").read_text(encoding="utf-8")
    rows = re.findall(r"^(\w\w)\t([+-]\d\d)\d+([+-]\d{3})\d+\t(\S+)", table, flags=re.MULTILINE)
    return [(code, zone, float(lat), float(lon)) for code, lat, lon, zone in rows]
