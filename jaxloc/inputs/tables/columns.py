"""Finding columns by their usual names, in any case or spelling."""

import functools
import re
import unicodedata
from collections.abc import Collection

import pandas as pd

from jaxloc.inputs.reading import ReadOptions
from jaxloc.inputs.tables.table import Table
from jaxloc.option_fields import format_flag
from jaxloc.problem.errors import InputError, listing, suggestion

# For each role, patterns from the most specific to the least. They are matched against a whole
# name in lower case, with nothing but its letters and digits.
_ELSEWHERE = "(?!.*(station|unit|ambulance|hosp|dest|vehicle|base))"
_STAMP = "(date(and)?time|timestamp|time|dttm|dt|ts|at|date)"
_DURATION = "(time|duration)?(in)?(minutes|mins?|seconds|secs?|s|hours|hrs?|h)?"
PATTERNS: dict[str, tuple[str, ...]] = {
    "latitude": (
        "latitude|lat|위도|breitengrad|latitud",
        f"{_ELSEWHERE}.*(latitude.*|위도)|(call|incident|scene|gps|geo)lat|lat(deg|dd|wgs84|y)",
        "y|northing|north|(point|geo|coord|map|gps)y|y(coord|coordinate|좌표)",
    ),
    "longitude": (
        "longitude|lon|lng|long|경도|langengrad|longitud",
        f"{_ELSEWHERE}.*(longitude.*|경도)|(call|incident|scene|gps|geo)(lon|lng|long)"
        "|(lon|lng|long)(deg|dd|wgs84|x)",
        "x|easting|east|(point|geo|coord|map|gps)x|x(coord|coordinate|좌표)",
    ),
    "station_latitude": ("(station|site)?(latitude|lat)",),
    "station_longitude": ("(station|site)?(longitude|lon|lng|long)",),
    "service": (f"service(?=.){_DURATION}", "service"),
    "scene": (
        ".*etimes06.*",  # NEMSIS numbers its elements.
        f"(first|unit)?{_STAMP}?(on|at)scene{_STAMP}?",
        f"(first|unit)?{_STAMP}?(scene)?(arriv(al|ed?)|arv)((on|at)?scene)?{_STAMP}?(primaryunit)?",
        f"scene{_STAMP}|현장도착(일시|시각|시간)",
    ),
    "dispatched": (
        f".*etimes03.*|unitnotified(bydispatch)?{_STAMP}?",
        f"(first|unit)?{_STAMP}?(dispatch(ed)?|assign(ed|ment)){_STAMP}?",
    ),
    "en_route": (
        ".*etimes05.*",
        f"(first|unit)?{_STAMP}?(enroute|mobile|responding|activation){_STAMP}?",
    ),
    "transporting": (
        f"(first|unit)?{_STAMP}?(transport(ing)?|tohosp(ital)?){_STAMP}?",
        f"(unit)?{_STAMP}?(left|leave|depart(ed)?)scene{_STAMP}?|.*etimes09.*",
    ),
    "transported": (
        "(patient|was)?(transported|conveyed)",
        f"(destination|receiving)?hospital(name|id)?|{_STAMP}?(arrived?)?(at)?hospital{_STAMP}?",
    ),
    "priority": ("(call|incident)?priority(code|level)?", "(final|dispatch)priority"),
    "cleared": (
        ".*etimes13.*",
        f"((last)?unit|lu|call|incident)?{_STAMP}?(clear(ed)?|clr|available|(backin|in)service){_STAMP}?",
        f"(unit|call|incident)?{_STAMP}?closed?{_STAMP}?(incident)?",
    ),
    "response": (f"(incident|logged)?response(?=.){_DURATION}(qy)?",),
    "responder": (
        "(responding|responded|dispatched|first|unit)station(id)?|responder",
        "station(id)?",
    ),
    "zone": ("zone(id|name)?", "district|township|twp|borough|neighbou?rhood|ward|beat|구역"),
    "id": (
        "(call|incident|event|cad|cadincident|cadevent)(id|no|nr|num|number)?",
        "id",
    ),
    "station": (
        "station(id|code|no|nr|number)?",
        "(site|base|post|facility)(id|code)?|id",
        "(station|site|base|facility)?name|.*센터명?|소방서명?|이름",
        "(?!.*(postal|office|phone|fax|zip|street))"
        ".*(station|site|base|facility|post|company|location|hall).*(name|id|no|num|number)"
        "|name.*|label|title",
    ),
    "minimum": ("min(imum)?(ambulances|units)?",),
    "capacity": ("capacity|max(imum)?(ambulances|units)?",),
    "ambulances": ("(n|no|num|number)?(of)?ambulances?(count)?", "count|units|vehicles|구급차수?"),
    "vehicle": ("(ambulance|vehicle|unit|medic|apparatus)(id|no|nr|num|number|name)?|callsign",),
    "shift": ("shift(name|id|code)?", "name|id"),
    "start": ("(shift)?(start|begin)s?(time|at)?|from",),
    "end": ("(shift)?(end|finish)(e?s)?(time|at)?|to|until",),
    "hours": (
        "(shift)?(length|duration)?(in)?(hours|hrs)",
        "(shift)?(length|duration)h?",
    ),
    "days": ("(week)?days?(ofweek)?",),
    "contract_zone": ("(response)?zones?(id|name)?", "district|area|region|township|borough|ward"),
    "contract_priority": ("(call)?priorit(y|ies)(code|level)?", "category|code|class"),
    "contract_limit": (
        "(response|target|max(imum)?)?(time)?(standard|limit)?(in)?(minutes|mins?|seconds|secs?)",
        "(response)?(time|standard|limit|timelimit|timestandard|within)(mmss)?",
    ),
    "contract_target": ("target(share|percent|pct)?", "percent(age|ile)?|share|compliance|goal"),
    "origin": ("(from|origin|source|src|start)(id|name|index)?",),
    "destination": ("(to|destination|dest|dst|target|end)(id|name|index)?",),
    "place": ("(place|call|zone|incident|tract|district|cell|demand)(id|no|number|name)?",),
    "travel": (f"(total)?(travel|drive|driving)?(?=.){_DURATION}(p50)?", "total(trav|minu|driv)"),
}

_A_STATION = "(fire|ems|ambulance|rescue)?(station|stn|sta|squad|company|house|base|facility|fs)"
_ROW_NUMBERS = "o?fid|objectid1?|oid|ogcfid|gid"
# Too vague to mark a header or a matrix's axis, but a station's id if nothing else is.
_LAST_RESORTS = (
    "number|no|nr|num|code|key|ref",
    "(fire|ems|ambulance|rescue)?(station|stn|sta|squad|company|depot|house|hall|unit|location)"
    "(id|no|nr|num|number|code)?",
    f"{_A_STATION}(i|n|nu|numb|numbe|na|nam|co|cod)",  # A shapefile cuts names after ten letters.
    _ROW_NUMBERS,
)


@functools.lru_cache(maxsize=4096)
def normalise(name: str) -> str:
    """Reduce a name to its letters and digits, in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    return unicodedata.normalize("NFC", "".join(c for c in letters if c.isalnum()))


def count_known(row: list[str], reading: ReadOptions) -> int:
    """Count the cells of a row that look like names of columns."""
    named = {normalise(name) for name in reading.named_columns}
    # Words such as "day" and "end" are as likely to be cells as headings.
    vague = ("days", "end", *(role for role in PATTERNS if role.startswith("contract")))
    usual = "|".join(p for role, each in PATTERNS.items() if role not in vague for p in each)
    usual += "|[a-z]*(time|date|dttm)[a-z]*|.*(일시|일자|시각)"
    names = {normalise(cell) for cell in row[:500] if len(cell) < 60} - {""}
    return sum(name in named or bool(re.fullmatch(usual, name)) for name in names)


def list_matches(table: Table, role: str, every: bool = False) -> list[str]:
    """List the columns that match the role's first pattern with any match, or `every` pattern."""
    found: list[str] = []
    for pattern in PATTERNS[role]:
        if every or not found:
            found += [c for c in table.columns if c and re.fullmatch(pattern, normalise(c))]
    return list(dict.fromkeys(found))


def find_by_name(table: Table, name: str, option: str) -> str:
    if name in table.columns:
        return name
    alike = [column for column in table.columns if normalise(column) == normalise(name) != ""]
    if len(alike) != 1:
        raise InputError(
            f"{table.name} has no column {name!r}, which {option} names."
            f"{suggestion(name, table.columns)} Its columns are {listing(table.columns, 20)}."
        )
    return alike[0]


def find_stated(table: Table, role: str) -> str | None:
    """Return the column that the user named for this role, if any."""
    name = getattr(table.reading, f"{role}_column", None)
    return None if name is None else find_by_name(table, name, format_flag(f"{role}_column"))


def find(table: Table, role: str) -> str | None:
    """Return the column that the role's option names, or else one with a usual name, if any."""
    if column := find_stated(table, role):
        return column
    found = list_matches(table, role)
    if len(found) > 1:
        raise InputError(
            f"{table.name} has several {role} columns: {listing(found)}. {_suggest_fix(role)}"
        )
    return found[0] if found else None


def find_if_clear(table: Table, role: str) -> str | None:
    """Like `find`, but return None if it is ambiguous. This is for columns that change no count."""
    found = list_matches(table, role)
    return find_stated(table, role) or (found[0] if len(found) == 1 else None)


def find_station_ids(table: Table, known: Collection[str] = ()) -> str:
    """Find the likeliest column of station ids. They must be unique, and overlap any `known`."""
    if column := find_stated(table, "station"):
        return column
    for pattern in (*PATTERNS["station"], *_LAST_RESORTS):
        named = {c: table.ids(c) for c in table.columns if re.fullmatch(pattern, normalise(c))}
        usable = [c for c, ids in named.items() if ids.is_unique and (ids != "").all()]
        usable = [c for c in usable if normalise(c) != "postcode" or _are_posts(named[c])]
        usable = [c for c in usable if not known or named[c].isin(known).any()]
        if len(usable) > 1:
            raise InputError(
                f"{table.name} has several station columns: {listing(usable)}. "
                f"{_suggest_fix('station')}"
            )
        if usable:
            _refuse_row_numbers(table, usable[0], known)
            return usable[0]
    faulty = [c for c in list_matches(table, "station", every=True) if normalise(c) != "postcode"]
    if not faulty:
        raise missing_error(table, "station")
    return faulty[0]  # Reading it says what is wrong with it.


def _refuse_row_numbers(table: Table, column: str, known: Collection[str]) -> None:
    """Ask, if the ids may be only row numbers, and another column may hold the stations' own."""
    ids = table.ids(column)
    count = len(ids)
    counts_rows = ids.tolist() in ([*map(str, range(first, first + count))] for first in (0, 1))
    name = normalise(column)
    is_vague = re.fullmatch("id|number|no|nr|num|key|ref", name)
    if not (re.fullmatch(_ROW_NUMBERS, name) or (is_vague and counts_rows)):
        return
    heading = f"{_A_STATION}(id?|no?|nr|nu|num|numb|numbe|number|code|label|name)?"
    for other in dict.fromkeys(table.columns):
        if re.fullmatch(heading, normalise(other)):
            own = table.ids(other)
            may_be_confused = own.str.fullmatch("[0-9]{1,4}").any() and not own.equals(ids)
            if own.is_unique and may_be_confused and (not known or own.isin(known).all()):
                raise InputError(
                    f"{table.name}: {column!r} may only number the rows, and {other!r} may hold "
                    f"the stations' own numbers. {_suggest_fix('station')}"
                )


def _are_posts(codes: pd.Series) -> bool:
    """Tell whether these are codes of ambulance posts, such as P1, and not postal codes."""
    stems = codes.str.extract(r"^([^\W\d]+)[- ]?[0-9]{1,2}$")[0]
    return bool(stems.notna().all() and stems.nunique() == 1)


def require(table: Table, role: str) -> str:
    column = find(table, role)
    if column is None:
        raise missing_error(table, role)
    return column


def missing_error(table: Table, role: str) -> InputError:
    what = role.replace("_", " ")
    return InputError(
        f"{table.name} has no {what} column among {listing(table.columns, 20)}. "
        f"{_suggest_fix(role)}"
    )


def _suggest_fix(role: str) -> str:
    option = f"{role}_column"
    return (
        f"Name it with {format_flag(option)}."
        if hasattr(ReadOptions(), option)
        else f"Head just one {role!r}."
    )
