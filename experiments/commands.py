"""Wall time and peak memory of whole commands, each from a cold cache of kernels."""

import tempfile

from experiments import common


def main() -> None:
    data = common.folder("montgomery")
    solve = ["solve", data / "calls.csv", "--stations", data / "stations.csv", "--fleet", 20]
    solve += ["--train", "2016-01", "--test", "2016-02"]
    commands = {"help": ["--help"], "demo": ["demo"], "montgomery": solve}
    commands |= {f"resample_{days}": [*solve, "--resample", days] for days in (0, 10_000)}
    args = common.arguments(__doc__, only=list(commands))
    rows = []
    for name in args.only:
        with tempfile.TemporaryDirectory() as cache:
            cost = common.measure_process("-m", "jaxloc", *commands[name], cache=cache)
        rows.append(common.noted({"command": name, **cost}))
    common.save("commands", {"commands": rows})


if __name__ == "__main__":
    main()
