"""What training chose by itself, for `train --verbose` and `inspect` to print."""

from okpca_ros.detection.model import Model


def print_choices(model: Model) -> None:
    if lines := model.provenance.get("choices"):
        print("# Chosen from the data. To change it, save this and pass it to --config.")
        print(*lines, "", sep="\n")
