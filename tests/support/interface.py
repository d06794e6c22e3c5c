"""The public interface as plain data: names, members, arguments, flags and routes."""

import inspect
import re

import jsymm
from jsymm.cli.main import app


def _arguments(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def _members(kind):
    names = {*dir(kind), *getattr(kind, "__dataclass_fields__", ())}
    return sorted(name for name in names if not name.startswith("_"))


def python_interface(manual=None):
    """With the text of a manual, only the members that it lists. It lists no paper's class."""
    found = {}
    for name in jsymm.__all__:
        value = getattr(jsymm, name)
        found[name] = _arguments(value) if inspect.isfunction(value) else None
        for member in _members(value) if inspect.isclass(value) else ():
            is_classic = value.__module__.startswith("jsymm.classic")
            if manual is None or is_classic or re.search(rf"[`.]{member}\b", manual):
                own = inspect.getattr_static(value, member, None)
                found[f"{name}.{member}"] = _arguments(own) if inspect.isfunction(own) else None
    found["SpinModel.__init__"] = _arguments(jsymm.SpinModel.__init__)
    return found


def flags():
    commands = {name: app.get_command(None, name) for name in app.list_commands(None)}
    return {
        name: sorted(flag for each in command.params for flag in each.opts if flag[0] == "-")
        for name, command in commands.items()
    }
