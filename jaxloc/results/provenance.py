"""The parts of a result that say how it was made."""

from jaxloc.results.coverage import Part


class LeftOut(Part):
    count: int
    rows: list[int]


class InputSummary(Part):
    """How the input was read: its columns, its formats, and the rows that were left out."""

    columns: dict[str, str]  # role: the column taken
    formats: dict[str, str]
    rows: int
    left_out: dict[str, LeftOut]  # by reason
    service_filled: int


class InputFile(Part):
    name: str
    sha256: str


class Device(Part):
    platform: str
    kind: str
    devices: int
    processes: int
    cores: int
    kernel: str | None = None  # of a command that searches
