"""An encoding as the JSON that a journal keeps."""

import numpy as np

from qenum._arithmetic import quadratic
from qenum._encoding.encoded import Encoding
from qenum._errors import Damaged
from qenum._presolve.substitution import Substitution
from qenum._problems.outlines import Record
from qenum._problems.states import pack, unpack


def to_record(encoding: Encoding) -> Record:
    return {
        "literals": encoding.substitution.literals.tolist(),
        "qubo": quadratic.to_record(encoding.qubo),
        "info": encoding.info.record(),
        "pilot_states": [state.hex() for state in pack(encoding.pilot_states)],
        "decoy": encoding.decoy,
        "rough": encoding.is_rough,
    }


def from_record(record: Record, width: int) -> Encoding:
    from qenum._journal import schema
    from qenum._records.schema import restored

    stored = restored(schema.QuboEncoding, record)
    substitution, form = Substitution(np.array(stored.literals, dtype=np.int64)), stored.qubo
    kept = substitution.literals[substitution.kept].tolist()
    is_in_order = kept == list(range(0, 2 * len(kept), 2))
    if len(stored.literals) != width or len(kept) > form.size or not is_in_order:
        raise Damaged("its encoding does not fit its problem")
    qubo = quadratic.from_terms(form.size, form.heads, form.tails, form.weights)
    states = unpack(states_from(stored.pilot_states, width), width)
    return Encoding(substitution, qubo, stored.info, states, stored.decoy, stored.rough)


def states_from(texts: list[str], width: int) -> list[bytes]:
    if any(len(text) != (width + 7) // 8 * 2 for text in texts):
        raise Damaged("a state does not fit its problem")
    return list(map(bytes.fromhex, texts))
