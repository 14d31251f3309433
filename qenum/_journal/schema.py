"""What a journal's JSON and columns must hold. docs/journals.md gives the format."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, StrictInt, StrictStr, model_validator

from qenum._records.encoding import EncodingInfo
from qenum._records.result import Step
from qenum._records.run import TILTED, BackendInfo, Label, Role, Settings, StopReason
from qenum._records.schema import Diagram, Listing, Schema, require
from qenum._rule.status import Status
from qenum._solutions.solved import CutShort
from qenum_calibration.quantities import (
    Count,
    Number,
    Positive,
    Size,
)

Variable = Annotated[StrictInt, Field(ge=-1)]
Ratio = tuple[StrictInt, Positive]
Levels = list[tuple[StrictInt, Count]]
States = list[Annotated[StrictStr, Field(pattern="^[0-9a-f]*$")]]


class Wave(Schema):
    after: Count
    first: Count
    jobs: list[tuple[Literal["sampling", "tilted", "challenge"], Positive]]


class Run(Schema):
    description: StrictStr
    width: Count
    backend: BackendInfo
    prepared: StrictBool
    seed: Count
    run_id: StrictStr
    versions: dict[str, StrictStr]
    enumeration: Settings | None = None
    ending: tuple[StopReason, Count, Settings] | None = None
    bills: list[tuple[StrictStr, Size, StrictBool]] | None = None
    repair: StrictBool = False
    tilter: dict[str, Any] | None = None
    wave: Wave | None = None
    audit: StopReason | None = None


class Job(Schema):
    job_id: StrictStr
    role: Role
    number: Count
    failed: Literal[0, 1]


class Summary(Schema):
    reads: Count
    feasible: Count
    distinct: Count
    levels: list[tuple[Number, Count]]
    repeats: tuple[Count, Number, Number] | None
    signatures: list[tuple[StrictStr, Number]]
    flaw: StrictStr | None
    qpu_seconds: Size
    job_id: StrictStr | None
    discarded: Count
    denominator: Positive | None = None
    effort: Size = 0
    parents: StrictBool = False
    breaks: tuple[Count, list[Count]] | None = None
    repairs: tuple[Levels, Levels, Levels, States] | None = None
    tilts: list[Count] = Field(default_factory=list)
    place: Count = 0

    @model_validator(mode="after")
    def _adds_up(self) -> Self:
        levelled = sum(reads for _, reads in self.levels)
        sound = max(levelled, self.distinct) <= self.feasible <= self.reads - self.discarded
        if self.breaks is not None:
            sound &= max(self.breaks[1], default=0) <= self.breaks[0] <= self.reads
        for levels in self.repairs[:3] if self.repairs else ():
            sound &= sum(reads for _, reads in levels) <= self.reads
        require(sound, "a batch's reads do not add up")
        return self


class Batch(Schema):
    role: Role
    number: Count
    requested: Count
    left_in_round: Count
    seconds: Size
    summary: Summary
    solutions: Annotated[bytes, Field(strict=True)]

    @model_validator(mode="after")
    def _has_its_tilts(self) -> Self:
        has_tilts, is_tilted = "tilts" in self.summary.model_fields_set, self.role in TILTED
        require(has_tilts == is_tilted <= self.summary.parents, "a batch's tilts are missing")
        return self


class Form(Schema):
    size: Count
    heads: list[Count]
    tails: list[Count]
    weights: list[Number]
    spin: StrictBool
    error: Size

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        require(len(self.heads) == len(self.tails) == len(self.weights), "terms are missing")
        require(max(self.heads + self.tails, default=-1) < self.size, "a term has no variable")
        return self


class QuboEncoding(Schema):
    literals: list[Annotated[StrictInt, Field(ge=-2, lt=2**40)]]
    qubo: Form
    info: EncodingInfo
    pilot_states: States
    decoy: Number | None
    rough: StrictBool


class Graph(Schema):
    kind: Literal["clique", "independent set"]
    heads: list[Count]
    tails: list[Count]
    weights: list[Number] | None = None


class Cut(Schema):
    kind: Literal["cut"]
    edges: Form


class Formula(Schema):
    kind: Literal["formula"]
    clauses: list[list[StrictInt]]


class MaxSat(Schema):
    kind: Literal["maxsat"]
    clauses: list[list[StrictInt]]


class Sense(Schema):
    cost: Form
    offset: Number
    maximize: StrictBool
    tolerance: Size


class Model(Sense):
    kind: Literal["model"]
    test: StrictStr | None


class Constrained(Sense):
    kind: Literal["constrained"]
    codes: list[tuple[Label, StrictInt, Positive, Count, Count]]
    constraints: list[tuple[Form, Number | None, Number | None]] | None = None


class Discrete(Schema):
    kind: Literal["discrete"]
    codes: list[tuple[Label, StrictInt, Positive, Count, Count]]
    clauses: list[list[StrictInt]]
    maximize: StrictBool
    tolerance: Size


class Subspace(Schema):
    description: StrictStr
    sums: list[tuple[list[Count], Count]]
    states: list[Count] | None


class Feasibility(Schema):
    kind: Literal["feasibility"]
    inner: "Definition"


class Best(Schema):
    kind: Literal["best"]
    inner: "Definition"
    places: Positive


class Projection(Schema):
    kind: Literal["projection"]
    inner: "Definition"
    labels: list[Label]


class Restriction(Schema):
    kind: Literal["restriction"]
    inner: "Definition"
    subspace: Subspace


Definition = Annotated[
    Graph
    | Cut
    | Formula
    | MaxSat
    | Model
    | Constrained
    | Discrete
    | Feasibility
    | Best
    | Projection
    | Restriction,
    Field(discriminator="kind"),
]


class Polynomials(Schema):
    owners: list[Count]
    heads: list[Variable]
    tails: list[Variable]
    weights: list[StrictInt]
    errors: list[Count]


class Encoding(Schema):
    size: Count
    lowest: StrictInt | list[StrictInt]
    step: StrictInt | list[StrictInt]
    span: Count | list[Count]
    spin: StrictBool

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        lengths = {len(part) for _, part in self if isinstance(part, list)}
        require(lengths <= {self.size}, "a variable's range is missing")
        return self


class Encoded(Schema):
    terms: Polynomials
    encoding: Encoding

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        require(len({len(column) for _, column in self.terms}) == 1, "terms are missing")
        last = max(self.terms.heads + self.terms.tails, default=-1)
        require(last < self.encoding.size, "a term has no variable")
        return self


class Products(Schema):
    literals: list[Annotated[list[tuple[Count, Literal[0, 1]]], Field(min_length=1)]]
    spin: StrictBool


class ExactCost(Encoded):
    denominator: Positive
    offset: Ratio
    products: Products | None = None

    @model_validator(mode="after")
    def _has_its_factors(self) -> Self:
        products = self.products.literals if self.products else []
        last = max((column for each in products for column, _ in each), default=-1)
        require(last < self.encoding.size - len(products), "a product has no variable")
        return self


class ExactConstraints(Encoded):
    bounds: list[tuple[Positive, Ratio | None, Ratio | None, Ratio, Ratio]]

    @model_validator(mode="after")
    def _is_bounded(self) -> Self:
        require(max(self.terms.owners, default=-1) < len(self.bounds), "bounds are missing")
        return self


class Exact(Schema):
    cost: ExactCost
    constraints: ExactConstraints | None = None


class Problem(Schema):
    definition: Definition
    variables: list[Label]
    exact: Exact | None = None
    fingerprint: StrictStr | None = None

    @model_validator(mode="before")
    @classmethod
    def _apart(cls, record: Any) -> Any:
        """The definition's keys stand beside the others."""
        return {**record, "definition": record} if isinstance(record, dict) else record

    @model_validator(mode="after")
    def _is_of_one_format(self) -> Self:
        if self.model_fields_set & {"exact", "fingerprint"}:
            require(self.exact and self.fingerprint, "its exact terms are missing")
        return self


class Verdict(Schema):
    qenum: StrictStr | None = None
    engine: StrictStr | None
    cut_short: CutShort | None
    circumstances: tuple[Count, Settings]
    states: Listing
    costs: list[StrictInt]
    slacks: list[Count]
    diagram: Diagram | None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        each = self.states.count == len(self.costs) == len(self.slacks)
        require(each and (self.diagram is None or self.costs), "a solution has no cost")
        return self


class Recombined(Verdict):
    engine: None
    standing: Status
    history: list[Step]

    @model_validator(mode="after")
    def _has_its_rule(self) -> Self:
        require(self.standing.recombination, "its rule is missing")
        return self
