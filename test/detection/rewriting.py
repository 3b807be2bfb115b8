"""Model files with something changed."""

import json

import numpy as np

from test.support import ROOT

KEPT = ROOT / "test" / "models"


def card_of(path):
    with np.load(path) as archive:
        return json.loads(archive["card"].tobytes())


def rewritten(original, path, card=None, **arrays):
    with np.load(original) as archive:
        parts = dict(archive)
    assert set(arrays) <= set(parts)
    text = json.dumps(card_of(original) | (card or {}))
    np.savez_compressed(path, **parts | {"card": np.frombuffer(text.encode(), np.uint8)} | arrays)
    return path
