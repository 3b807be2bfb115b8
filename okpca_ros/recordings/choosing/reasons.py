"""The choices with their reasons, as lines of a settings file."""

import json
import re
import textwrap
from dataclasses import dataclass, field

_WIDTH = 96
_MOST_NAMED = 12


def _quoted(text: str) -> str:
    """Plain where YAML reads that as this very text."""
    plain = re.fullmatch(r"[A-Za-z/][\w/.]*(:[\w.]+)?", text, re.ASCII)
    special = text.lower() in ("y", "n", "yes", "no", "on", "off", "true", "false", "null")
    return text if plain and not special else json.dumps(text, ensure_ascii=False)


@dataclass
class Reasons:
    channels: dict[str, str] = field(default_factory=dict)
    settings: dict[str, tuple[str, str]] = field(default_factory=dict)  # each value, and why
    left_out: dict[str, str] = field(default_factory=dict)
    roles: list[str] = field(default_factory=list)  # those that no message type tells

    def lines(self) -> list[str]:
        lines = ["channels:"] if self.channels else []
        lines += [f"  - {_quoted(name)}  # {why}" for name, why in self.channels.items()]
        if self.roles:
            lines += ["roles:", *(f"  - {_quoted(text)}" for text in self.roles)]
        lines += [f"{k}: {_quoted(value)}  # {why}" for k, (value, why) in self.settings.items()]
        for reason in dict.fromkeys(self.left_out.values()):
            names = [name for name, why in self.left_out.items() if why == reason]
            more = len(names) - _MOST_NAMED
            text = ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
            wrapped = textwrap.wrap(f"left out ({reason}): {text}", _WIDTH, subsequent_indent="  ")
            lines += [f"# {line}" for line in wrapped]
        return lines
