"""Training settings from a YAML file."""

import logging
import re
import unicodedata
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from okpca_ros.detection.settings import TrainingSettings
from okpca_ros.errors import OkpcaError, one_line
from okpca_ros.files import read_text, shared_file

_MOST_VALUES = 100_000  # with every alias written out


class _Loader(yaml.SafeLoader):
    def construct_document(self, node: Any) -> Any:
        """Aliases of aliases make a few lines stand for more than fits in memory."""
        waiting, count = [node], 1
        while waiting:
            items = (inner := waiting.pop()).value
            if isinstance(inner, yaml.MappingNode):
                items = [part for pair in items for part in pair]
            if not isinstance(inner, yaml.ScalarNode):
                waiting += items
                count += len(items)
            if count > _MOST_VALUES:
                raise OkpcaError(
                    f"it stands for over {_MOST_VALUES:,} values: write the settings out, "
                    "without aliases such as *name"
                )
        return super().construct_document(node)

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        names = Counter(key.value for key, _ in node.value if isinstance(key.value, str))
        if repeated := [name for name, count in names.items() if count > 1]:
            raise yaml.YAMLError(f"{repeated[0]} is set twice")
        return super().construct_mapping(node, deep)


def _locate(name: str) -> Path:
    """A file, or else the short name of a shipped configuration."""
    if Path(name).is_file() or not re.fullmatch(r"\w+", name):
        return Path(name)
    shipped = {p.stem.removeprefix("train_"): p for p in shared_file("config").glob("train_*.yaml")}
    if name not in shipped:
        raise OkpcaError(f"{name} is not a file: give one, or one of {', '.join(sorted(shipped))}")
    return shipped[name]


def _key(name: object) -> str:
    return re.sub(r"[\s-]+", "_", unicodedata.normalize("NFKC", str(name)).strip(" -").lower())


def _role_texts(roles: Any) -> list[Any]:
    """`motor 1: esc_a` is 'motor 1=esc_a', in a mapping or as an item of a list."""
    texts = []
    for item in roles if isinstance(roles, list) else [roles]:
        if not isinstance(item, dict):
            texts.append(item)
            continue
        for role, channel in item.items():
            if not isinstance(channel, str):
                raise OkpcaError(f"the role {role!r} is {channel!r}: give one channel, in quotes")
            texts.append(f"{role}={channel}")
    return texts


def read_config(name: str) -> TrainingSettings:
    path = _locate(name)
    text = read_text(path).expandtabs(4).replace("\xa0", " ")
    try:
        values = yaml.load(text, _Loader)
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise OkpcaError(f"{path} is not valid YAML ({one_line(error)}): fix that line") from None
    except OkpcaError as error:
        raise OkpcaError(f"{path}: {error}") from None
    if not isinstance(values, dict | None):
        raise OkpcaError(f"{path} holds no settings: write lines such as `channels: [/odom]`")
    given = {_key(name): value for name, value in (values or {}).items() if value is not None}
    if len(set(map(_key, values or {}))) < len(values or {}):
        raise OkpcaError(f"{path} sets one thing twice, in two spellings: remove one")
    if not given:
        logging.getLogger(__name__).warning("%s sets nothing: taking the defaults", path)
    try:
        if "roles" in given:
            given["roles"] = _role_texts(given["roles"])
        return TrainingSettings().updated(given)
    except OkpcaError as error:
        raise OkpcaError(f"{path}: {error}") from None
