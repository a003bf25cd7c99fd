"""The tables that come with ipcore, each with its source, its question and its settings."""

from dataclasses import dataclass
from pathlib import Path

from ipcore.design.spec import Spec

_PACKAGE = Path(__file__).resolve().parents[1]
_IN_WHEEL = _PACKAGE / "_app" / "sample_data"
_FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else _PACKAGE.parent / "sample_data"


@dataclass(frozen=True)
class Sample:
    """A bundled table, with the question that it answers and the settings that ask it."""

    key: str
    title: str
    source: str
    question: str
    story: str  # what the study was, and what to notice in the result
    spec: Spec
    design: str  # one of `study_designs.DESIGNS`
    link: str = "logit"
    by: str | None = None  # a column that suits an analysis of subgroups
    order: str | None = None  # a column that puts the subjects in order of time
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
        story=(
            "192 women were followed for five years. Notice that p = 0.02 goes with a probability of only"
            " about three in four."
        ),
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
        question=(
            "Does smoking in pregnancy affect the risk of a low birth weight, allowing for race, "
            "previous premature labours and age?"
        ),
        story=(
            "189 births at one hospital, a row for each. Notice how cutting age into groups, or not, moves"
            " the answer."
        ),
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
        key="aspirin_trial",
        title="Aspirin trial",
        source="Steering Committee of the Physicians' Health Study Research Group (1989)",
        question="Does aspirin on alternate days prevent a first heart attack?",
        story=(
            "22,071 male doctors were given aspirin or placebo by chance, and followed for five years. Notice"
            " that the risk is nearly halved, yet the absolute risks differ by under one percentage point."
        ),
        spec=Spec(
            events="infarctions",
            total="total",
            test=("arm",),
            reference={"arm": "placebo"},
            label={"arm": "treatment", "infarctions": "heart attack"},
        ),
        design="trial",
        link="log",
    ),
    Sample(
        key="lung_cancer",
        title="Smoking and lung cancer",
        source="Doll and Hill (1950)",
        question="Had patients with lung cancer smoked more often than other patients of the same sex?",
        story=(
            "709 patients with lung cancer in London hospitals were compared with 709 others. Notice that"
            " half the subjects are cases by design, so the study gives odds ratios but no risks. The"
            " published counts do not keep its matching."
        ),
        spec=Spec(
            events="cases",
            non_events="controls",
            test=("smoking",),
            adjust=("sex",),
            reference={"smoking": "never"},
            label={"cases": "lung cancer"},
        ),
        design="case-control",
        by="sex",
    ),
    Sample(
        key="steroid_trials",
        title="Steroids before preterm birth",
        source="Crowley, Chalmers and Keirse (1990)",
        question="Do corticosteroids for the mother prevent the death of a preterm baby?",
        story=(
            "Seven trials, from 1972 to 1989. Notice, under Evidence over time, how early the answer could"
            " have been known."
        ),
        spec=Spec(
            events="deaths",
            total="total",
            test=("arm",),
            adjust=("trial",),
            reference={"arm": "placebo"},
            label={"arm": "treatment"},
        ),
        design="trial",
        order="year",
    ),
    Sample(
        key="kidney_stones",
        title="Kidney stones",
        source="Charig et al. (1986)",
        question="Do open surgery and percutaneous removal differ in success, for stones of the same size?",
        story=(
            "Surgeons chose open surgery for the larger stones. Notice that the crude and the adjusted odds"
            " ratios point opposite ways: Simpson's paradox."
        ),
        spec=Spec(events="successes", total="total", test=("treatment",), adjust=("stone_size",)),
        design="cohort",
        by="stone_size",
    ),
    Sample(
        key="berkeley_admissions",
        title="Berkeley admissions",
        source="Bickel et al. (1975), from R's UCBAdmissions",
        question="Did women and men who applied to the same department differ in their chance of admission?",
        story=(
            "Women applied more often to the departments that admitted few. Notice that the crude difference"
            " vanishes within departments, and look at Subgroups for department A."
        ),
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
        story=(
            "Men with the cancer were compared with men from the electoral lists. Notice that the three"
            " levels of tobacco are tested together."
        ),
        spec=Spec(events="ncases", non_events="ncontrols", test=("tobgp",), adjust=("agegp", "alcgp")),
        design="case-control",
    ),
    Sample(
        key="beetles",
        title="Bliss's beetles",
        source="Bliss (1935)",
        question="Does the dose of carbon disulphide affect the share of beetles killed?",
        story=(
            "Batches of beetles were given eight doses. The effect is beyond doubt: use it to compare the"
            " link functions."
        ),
        spec=Spec(events="killed", total="total", test=("log_dose",)),
        design="trial",
        link="cloglog",
    ),
)
