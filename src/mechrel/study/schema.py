"""What a study file may hold. Checks that need more than a type live with the code that uses the value."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

FORMAT = 1


def _whole(value: object) -> object:
    """People write 1e6, which TOML reads as a float."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _listed(value: object) -> object:
    return value if isinstance(value, list) else [value]


def _short_for(key: str, forms: Any) -> BeforeValidator:
    """Lets a lone value stand for a table with only this key. `forms` are both, for the JSON Schema."""
    return BeforeValidator(
        lambda value: value if isinstance(value, dict) else {key: value}, json_schema_input_type=forms
    )


Whole = Annotated[int, Field(le=2**63), BeforeValidator(_whole)]
Count = Annotated[int, Field(ge=0, le=2**63), BeforeValidator(_whole)]
Names = Annotated[list[str], BeforeValidator(_listed, json_schema_input_type=str | list[str])]
Numbers = Annotated[list[float], BeforeValidator(_listed, json_schema_input_type=float | list[float])]


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, defer_build=True, protected_namespaces=()
    )

    def given(self, *keys: str) -> dict[str, Any]:
        """Those of `keys` that the file sets."""
        return {key: getattr(self, key) for key in keys if key in self.model_fields_set}


class Described(Section):
    unit: str | None = None
    label: str | None = None


class InFile(Section):
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None


class Variable(Described, InFile):
    dist: str | None = None
    mean: float | None = None
    std: float | None = None
    cov: float | None = None
    shape: float | None = None
    scale: float | None = None
    location: float | None = None
    lower: float | None = None
    upper: float | None = None
    mode: float | None = None
    alpha: float | None = None
    beta: float | None = None
    skewness: float | None = None
    kurtosis: float | None = None
    data: str | None = None
    column: str | None = None


class Constant(Described):
    value: float


class Computed(Described):
    formula: str | float


class Correlation(Section):
    pairs: list[list[str | float]]


class OutputRule(Section):
    file: str | None = None
    pattern: str | None = None
    key: str | None = None
    column: str | None = None


class Model(InFile):
    table: str | None = None
    python: str | None = None
    command: list[str] | None = None
    formula: str | None = None
    part: str | None = None
    fatigue: Literal[True] | None = None
    inputs: list[str] | dict[str, str | float | list[list[float]]] | None = None
    outputs: Names | dict[str, OutputRule] | None = None
    units: dict[str, str] = {}
    vectorized: bool = False
    templates: dict[str, str] = {}
    files: Names = []
    timeout: float | None = None
    retries: Annotated[int, Field(ge=0, le=100)] = 0
    retry_wait: Annotated[float, Field(ge=0, le=86_400)] = 0
    must_contain: Names = []
    must_not_contain: Names = []
    log: str | None = None
    surrogate: str | None = None
    runs: Whole | None = None
    degree: Whole | None = None
    layers: Whole | None = None
    neurons: Whole | None = None
    kernel: str | None = None
    trend: str | None = None


class Reliability(Section):
    method: Annotated[Names, Field(min_length=1)] = ["auto"]
    target_cov: float | None = None
    samples: Whole | None = None
    max_calls: Whole | None = None
    required: float | None = None
    moments: str | None = None
    learning: str | None = None
    batch: Whole | None = None


class Sensitivity(Section):
    sobol: Names = []
    trends: Names = []


class Sweep(Section):
    over: str
    range: list[float]
    targets: Numbers = []
    points: Whole | None = None
    compare: bool = False


class System(Section):
    kind: str | None = None
    cut_sets: list[list[str]] | None = None
    copula: str = "auto"
    fit: str = "tau"


class Optimize(Section):
    minimize: str | None = None
    robust: bool = False
    vary: dict[str, list[float] | dict[str, list[float]]]
    subject_to: Names = []
    reliability: dict[str, float] = {}
    beta: dict[str, float] = {}
    algorithm: str = "auto"
    weights: dict[str, float] = {}
    tradeoff: Annotated[Numbers, Field(max_length=30)] = []


class Signal(InFile):
    file: str | None = None
    model: str | None = None
    channel: str | None = None
    scale: float = 1.0
    offset: float = 0.0


class Blocks(Section):
    amplitude: Numbers
    count: Numbers
    mean: Numbers | None = None


class Curve(InFile):
    coefficient: float | None = None
    exponent: float | None = None
    slope: float | None = None
    amplitude: float | None = None
    tensile_strength: float | None = None
    reduction_of_area: float | None = None
    scatter: float | None = None
    tests: str | None = None
    stress: str | None = None
    cycles: str | float | None = None
    status: str | None = None
    runout: float | None = None
    knee: float | None = None
    fatigue_limit: float | None = None


class Denoise(Section):
    threshold: str = "soft"
    wavelet: str = "db4"
    levels: Whole = 3


class Extrapolate(Section):
    cycles: float | None = None
    distance: float | None = None
    measured: float | None = None


class Fatigue(Section):
    signal: Signal | None = None
    blocks: Blocks | None = None
    curve: Curve
    reliabilities: Numbers | None = None
    repeats_per_year: float | None = None
    unit: str | None = None
    residue: str | None = None
    gate: float | None = None
    bridge_gaps: bool = False
    outliers: float | None = None
    denoise: Annotated[Denoise, _short_for("threshold", str | Denoise)] | None = None
    mean_stress: str | None = None
    tensile_strength: float | None = None
    mean_stress_sensitivity: float | None = None
    miner: str | None = None
    extrapolate: Extrapolate | None = None
    spectrum: bool = False


class Cluster(Section):
    """Further keys go to dask-jobqueue."""

    model_config = ConfigDict(extra="allow")
    kind: Literal["slurm", "pbs"]
    jobs: Annotated[int, Field(ge=1, le=10_000)] = 1


class StudyFile(Section):
    """A mechrel study."""

    format: Annotated[int, Field(ge=1)] = FORMAT
    title: str | None = None
    description: str | None = None
    seed: Count = 0
    store: str | Literal[False] = "mechrel-runs/runs.sqlite"
    variables: dict[str, Variable] = {}
    constants: dict[str, Annotated[Constant, _short_for("value", float | Constant)]] = {}
    correlation: Correlation | None = None
    formulas: dict[str, Annotated[Computed, _short_for("formula", str | float | Computed)]] = {}
    models: dict[str, Model] = {}
    limits: dict[str, Annotated[Computed, _short_for("formula", str | float | Computed)]] = {}
    cluster: Cluster | None = None
    reliability: Reliability = Field(default_factory=Reliability)
    sensitivity: Sensitivity | None = None
    sweep: Sweep | None = None
    system: System | None = None
    optimize: Optimize | None = None
    fatigue: Fatigue | None = None
