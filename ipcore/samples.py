"""The tables that come with ipcore, each with its source, its question and its settings."""

from dataclasses import dataclass
from pathlib import Path

from ipcore.design.spec import Spec

_PACKAGE = Path(__file__).resolve().parent
_IN_WHEEL = _PACKAGE / "_app" / "sample_data"
_FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parent / "sample_data"


@dataclass(frozen=True)
class Sample:
    key: str
    title: str
    source: str
    question: str
    spec: Spec
    design: str  # one of `study_designs.DESIGNS`
    link: str = "logit"
    by: str | None = None  # a column that suits an analysis of subgroups
    order: str | None = None  # one that suits a sequence
    published: float | None = None  # the paper's P(H1 | data), by its kernel estimate with 10,000 transitions

    @property
    def path(self) -> Path:
        return _FOLDER / f"{self.key}.csv"


SAMPLES = (
    Sample(
        key="breast_cancer",
        title="Breast cancer",
        source="Greenland (2004); Table 1 of the paper",
        question="Does a low receptor level affect five-year mortality, among women at the same stage?",
        spec=Spec(
            events="deaths",
            total="total",
            test=("receptor",),
            adjust=("stage",),
            reference={"receptor": "high"},
        ),
        design="cohort",
        by="stage",
        published=0.726,
    ),
    Sample(
        key="birthwt",
        title="Low birth weight",
        source="Hosmer and Lemeshow (1989), from the R package MASS; the paper's second example",
        question="Does smoking in pregnancy affect the risk of a low birth weight, allowing for race, "
        "previous premature labours and age?",
        spec=Spec(
            outcome="low",
            event="1",
            test=("smoke",),
            adjust=("race", "ptl", "age"),
            cut={"ptl": (0.0,), "age": (18.0, 20.0, 25.0, 30.0)},
        ),
        design="cohort",
        by="race",
        published=0.671,
    ),
    Sample(
        key="kidney_stones",
        title="Kidney stones",
        source="Charig et al. (1986)",
        question="Do open surgery and percutaneous removal differ in success, for stones of the same size?",
        spec=Spec(events="successes", total="total", test=("treatment",), adjust=("stone_size",)),
        design="cohort",
        by="stone_size",
    ),
    Sample(
        key="berkeley_admissions",
        title="Berkeley admissions",
        source="Bickel et al. (1975), from R's UCBAdmissions",
        question="Did women and men who applied to the same department differ in their chance of admission?",
        spec=Spec(
            outcome="Admit",
            event="Admitted",
            weight="Freq",
            test=("Gender",),
            adjust=("Dept",),
            reference={"Gender": "Male"},
        ),
        design="cohort",
        by="Dept",
    ),
    Sample(
        key="esoph",
        title="Oesophageal cancer",
        source="Breslow and Day (1980), from R's esoph",
        question="Does tobacco affect the odds of oesophageal cancer, allowing for age and alcohol?",
        spec=Spec(events="ncases", non_events="ncontrols", test=("tobgp",), adjust=("agegp", "alcgp")),
        design="case-control",
    ),
    Sample(
        key="beetles",
        title="Bliss's beetles",
        source="Bliss (1935)",
        question="Does the dose of carbon disulphide affect the share of beetles killed?",
        spec=Spec(events="killed", total="total", test=("log_dose",)),
        design="trial",
        link="cloglog",
    ),
)
