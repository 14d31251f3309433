"""Models that libraries write: bqpjson, dimod's JSON and binary files, and NumPy's arrays."""

import contextlib
import io
import json
import math
import zipfile
from collections.abc import Iterator
from numbers import Real
from typing import Any

import dimod
import numpy as np
from dimod.variables import deserialize_variable

from qenum._arithmetic.integers import FLOAT_BITS
from qenum._errors import FormatError
from qenum._problems.cqm import from_cqm
from qenum._problems.unconstrained import Terms, from_matrix
from qenum._readers.source import Source

NPY_MARK = b"\x93NUMPY"


def read_bqpjson(source: Source) -> Terms:
    document = source.json()
    with understood(source, "bqpjson"):
        labels = [int(i) if _real(i) % 1 == 0 else i for i in document["variable_ids"]]
        domain, scale = document["variable_domain"], _real(document["scale"])
        if domain not in ("spin", "boolean"):
            raise ValueError(f"variable_domain is {domain!r}, not 'spin' or 'boolean'")
        index = {label: i for i, label in enumerate(labels)}
        if len(index) < len(labels):
            raise ValueError("a variable is listed twice")
        terms = [(t["id"], t["id"], t["coeff"]) for t in document["linear_terms"]]
        terms += [(t["id_head"], t["id_tail"], t["coeff"]) for t in document["quadratic_terms"]]
        offset = _real(document["offset"])
        if domain == "spin":  # A spin times itself is 1.
            couplings = terms[len(document["linear_terms"]) :]
            offset += sum(_real(weight) for head, tail, weight in couplings if head == tail)
            terms[len(terms) - len(couplings) :] = [t for t in couplings if t[0] != t[1]]
        return Terms(
            labels,
            [index[head] for head, _, _ in terms],
            [index[tail] for _, tail, _ in terms],
            [scale * _real(weight) for _, _, weight in terms],
            spin=domain == "spin",
            offset=scale * offset,
        )


def read_dimod_json(source: Source) -> Any:
    document = source.json()
    with understood(source, "dimod model"):
        # dimod would take memory for whatever index it is given.
        size = len(document["variable_labels"])
        ends = [*document["quadratic_head"], *document["quadratic_tail"]]
        if not all(isinstance(end, int) and 0 <= end < size for end in ends):
            raise ValueError("a coupling names a variable that does not exist")
        if len(document["linear_biases"]) != size:
            raise ValueError("there must be one linear bias for each variable")
        biases = [*document["linear_biases"], *document["quadratic_biases"], document["offset"]]
        largest = max((abs(bias) for bias in map(_real, biases) if type(bias) is int), default=0)
        labels = list(map(source.json_label, document["variable_labels"]))
        if largest > 2**FLOAT_BITS:
            return _with_exact_biases(document, labels)
        bqm = dimod.BinaryQuadraticModel.from_serializable({**document, "variable_labels": labels})
        # dimod widens single precision, after which 0.1 would pass for a long, exact number.
        if document.get("bias_type") == "float32":
            narrow = dimod.BinaryQuadraticModel(bqm, dtype=np.float32)
            return narrow if narrow.is_equal(bqm) else bqm
        return bqm


def _with_exact_biases(document: dict[str, Any], labels: list[Any]) -> Any:
    """dimod would load them as doubles."""
    linear = dict(zip(labels, document["linear_biases"], strict=True))
    bqm = dimod.BQM(linear, {}, document["offset"], document["variable_type"], dtype=object)
    parts = (document[f"quadratic_{part}"] for part in ("head", "tail", "biases"))
    bqm.add_quadratic_from((labels[h], labels[t], bias) for h, t, bias in zip(*parts, strict=True))
    return bqm


def read_dimod_binary(source: Source) -> Any:
    from dimod.serialization import fileview

    with understood(source, "dimod file"):
        stream = io.BytesIO(source.data)
        if source.data.startswith(b"DIMODBQM"):
            _check_bqm(source, fileview.read_header(stream, b"DIMODBQM").data, stream.tell())
        elif source.data.startswith(b"DIMODCQM"):
            source.check_bytes(sum(part.file_size for part in zipfile.ZipFile(stream).infolist()))
        else:
            raise ValueError("it starts with neither DIMODBQM nor DIMODCQM")
        model = fileview.load(io.BytesIO(source.data))
        if not isinstance(model, dimod.CQM):
            return model
        paths = [name.split("/") for name in zipfile.ZipFile(stream).namelist()]
        labels = [deserialize_variable(json.loads(p[1])) for p in paths if p[0] == "constraints"]
    # dimod loads the constraints in a new order in each process, which would change a seed's reads.
    return from_cqm(model, order=dict.fromkeys(labels))


def read_npy(source: Source) -> Terms:
    return from_matrix(array_in(source))


def array_in(source: Source) -> Any:
    """The header comes first, since NumPy would take whatever memory that asks for."""
    file, npy = io.BytesIO(source.data), np.lib.format
    with understood(source, "NumPy array"):
        is_first_version = npy.read_magic(file) == (1, 0)
        header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = header(file)
        if dtype.hasobject:
            raise source.error("it holds pickles, which are unsafe to open; save plain numbers")
        source.size(str(max(shape, default=0)), 1)
        promised, found = math.prod(shape) * dtype.itemsize, len(source.data) - file.tell()
        source.check_count("bytes of numbers", promised, found, 1)
        return npy.read_array(io.BytesIO(source.data), allow_pickle=False)


@contextlib.contextmanager
def understood(source: Source, kind: str) -> Iterator[None]:
    """Libraries fail on a damaged file in ways of their own. All of them mean the same here."""
    try:
        yield
    except FormatError:
        raise
    except Exception as error:
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error)
        raise source.error(f"this is not a whole, valid {kind}: {cause}") from None


def _check_bqm(source: Source, header: dict[str, Any], start: int) -> None:
    """dimod trusts the indices in a file, and a damaged one can crash it."""
    size, couplings = header["shape"]
    bias = np.dtype(header["dtype"])
    per_variable = np.dtype([("first", header["ntype"]), ("bias", bias)])
    per_coupling = np.dtype([("other", header["itype"]), ("bias", bias)])
    start += bias.itemsize + size * per_variable.itemsize
    if min(size, couplings) < 0 or len(source.data) < start + 2 * couplings * per_coupling.itemsize:
        raise ValueError("it is shorter than its header says")
    firsts = np.frombuffer(source.data, per_variable, size, start - size * per_variable.itemsize)
    others = np.frombuffer(source.data, per_coupling, 2 * couplings, start)["other"]
    bounds = np.append(firsts["first"], 2 * couplings)
    if bounds[0] or (np.diff(bounds) < 0).any() or ((others < 0) | (others >= size)).any():
        raise ValueError("a coupling names a variable that does not exist")


def _real(value: object) -> Any:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"{value!r} is not a number")
    return value
