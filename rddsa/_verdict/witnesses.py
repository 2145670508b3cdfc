"""A witness in the log's form."""

import base64
import math
from itertools import groupby
from typing import Any

from rddsa._classfile.names import java_name
from rddsa._paths.inputs import STDIN, Read
from rddsa._paths.witness import Witness


def _encoded(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _bytes_of(read: Read) -> bytes:
    return bytes([read.value]) if read.form == "byte" else read.value.encode() + b"\n" * (read.form == "line")


def describe_witness(witness: Witness) -> dict[str, Any]:
    inputs: list[dict[str, Any]] = []
    for (source, form), group in groupby(witness.reads, lambda read: read[:2]):
        reads = list(group)
        if form == "byte":
            inputs.append({"source": source, "bytes_base64": _encoded(b"".join(map(_bytes_of, reads)))})
        elif form == "line":
            inputs.append({"source": source, "lines": [read.value for read in reads]})
        elif form == "bytes":
            inputs += ({"source": source, "bytes_base64": _encoded(_bytes_of(read))} for read in reads)
        elif form == "value":
            inputs += ({"source": source, "value": r.value if math.isfinite(r.value) else str(r.value)} for r in reads)
        else:
            inputs.append({"source": source, "end": True})
    entry = {"exception": java_name(witness.exception), "inputs": inputs, "path": list(witness.path)}
    if all(read.source == STDIN for read in witness.reads):
        entry["stdin_base64"] = _encoded(b"".join(_bytes_of(read) for read in witness.reads if read.form != "end"))
    return entry
