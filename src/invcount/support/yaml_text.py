"""YAML in which every string stays a string, whichever version of YAML its reader follows."""

from typing import Any

import yaml


class _Dumper(yaml.SafeDumper):  # type: ignore[misc]
    def ignore_aliases(self, data: Any) -> bool:
        return True


def _quoted(dumper: yaml.SafeDumper, text: str) -> yaml.Node:
    # Text from a command line need not be valid Unicode.
    valid = text.encode("utf-8", "backslashreplace").decode()
    return dumper.represent_scalar("tag:yaml.org,2002:str", valid, style='"')


_Dumper.add_representer(str, _quoted)


def as_yaml(*documents: Any) -> str:
    """One document after another."""
    options: dict[str, Any] = {"default_flow_style": None, "sort_keys": False, "width": 100}
    return str(yaml.dump_all(documents, Dumper=_Dumper, allow_unicode=True, **options))
