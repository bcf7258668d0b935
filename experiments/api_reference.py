"""Write docs/reference/api.md from the docstrings of the public names."""

import inspect
from pathlib import Path

import jaxloc

PAGE = Path(__file__).parents[1] / "docs/reference/api.md"
HEAD = """# API reference

Built from the docstrings by `make docs`. [From Python](../guides/python.md) has examples.
"""


def page():
    public = [(name, getattr(jaxloc, name)) for name in jaxloc.__all__ if name != "methods"]
    public += [(f"methods.{n}", getattr(jaxloc.methods, n)) for n in jaxloc.methods.__all__]
    entries = [HEAD]
    for name, target in public:
        entries.append(entry("##", name, target))
        for member in vars(target) if inspect.isclass(target) else ():
            inner = getattr(target, member)
            text = inner.__doc__ if callable(inner) or isinstance(inner, property) else None
            if text and not member.startswith("_") and "Not part of the public" not in text:
                entries.append(entry("###", f"{name}.{member}", inner))
    return "\n".join(entries)


def entry(level, name, target):
    call = ""
    if inspect.isroutine(target) or name.startswith("methods.") or name == "TravelModel":
        signature = inspect.signature(target)
        bare = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
        bare = [parameter for parameter in bare if parameter.name != "self"]
        call = f"{name}{inspect.Signature(bare)}\n\n"
    return f"{level} `{name}`\n\n```text\n{call}{inspect.getdoc(target)}\n```\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
