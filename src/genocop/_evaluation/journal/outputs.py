"""A simulation's named outputs as a row of the table `outputs`."""

import json
import math

import numpy as np

from ..._input.goal import Outputs
from ..returns import output
from .format import decode, encode


def encode_outputs(outputs: Outputs) -> tuple[str, bytes]:
    """Each name with its text or its shape, and then all the numbers in a row."""
    shapes = {name: own if isinstance(own, str) else np.shape(own) for name, own in outputs.items()}
    numbers = [np.ravel(own) for own in outputs.values() if not isinstance(own, str)]
    return json.dumps(shapes), encode(np.concatenate([np.empty(0), *numbers]))


def decode_outputs(shapes: str, blob: bytes) -> Outputs:
    outputs: Outputs = {}
    numbers, start = decode(blob), 0
    for name, shape in json.loads(shapes).items():
        if isinstance(shape, str):
            outputs[name] = shape
        else:
            end = start + math.prod(shape)
            outputs[name] = output(numbers[start:end].reshape(shape))
            start = end
    return outputs
