"""A witness in the log's form."""

import base64
import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

from rddsa._frontend.classfile.names import java_name
from rddsa._provers.paths.inputs import STDIN, Read


def _encoded(data: bytes) -> str:
    return base64.b64encode(data).decode()


def _bytes_of(read: Read) -> bytes:
    if read.form == "byte":
        return bytes([read.value])
    return f"{read.value}\n".encode() if read.form == "line" else str(read.value).encode()


def describe_witness(exception: str, all_reads: Sequence[Read], path: Sequence[str]) -> dict[str, Any]:
    """The reads have constants for values. The path is the last lines run."""
    inputs: list[dict[str, Any]] = []
    for (source, form), group in groupby(all_reads, lambda read: (read.source, read.form)):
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
    entry = {"exception": java_name(exception), "inputs": inputs, "path": list(path)}
    if all(read.source == STDIN for read in all_reads):
        entry["stdin_base64"] = _encoded(b"".join(_bytes_of(read) for read in all_reads if read.form != "end"))
    return entry
