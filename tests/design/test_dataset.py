import numpy as np
import pandas as pd

from ipcore.design.build import build_study, make_study, prepare_dataset
from ipcore.design.names import Terms
from ipcore.design.spec import Spec
from ipcore.table import read_table

FRAME = pd.DataFrame(
    {
        "arm": list("babababa"),
        "sex": ["f", "f", "m", "m", None, "f", "m", "f"],
        "year": [2001, 2001, 2002, None, 2002, 2003, 2003, 2004],
        "ill": [1, 2, 3, 4, 5, 6, 7, 8],
        "n": [21, 22, 23, 24, 25, 26, 27, 28],
    }
)
SPEC = Spec(events="ill", total="n", test=("arm",))


def test_models_made_from_one_data_set_share_their_subjects():
    table = read_table(FRAME)
    data = prepare_dataset(table, SPEC, ["arm", "sex"])
    crude, adjusted = (make_study(data, Terms((("arm",),), adjust)) for adjust in ((), (("sex",),)))
    assert crude.totals.sum() == adjusted.totals.sum() == build_study(table, SPEC).totals.sum() - 25
    assert (len(crude.totals), len(adjusted.totals)) == (2, 4)
    assert [notice.code for notice in data.log] == ["subjects_dropped"]


def test_rows_keep_their_numbers_their_patterns_and_their_other_columns():
    table = read_table(FRAME)
    data = prepare_dataset(table, SPEC, ["arm", "sex"])
    study = make_study(data, Terms((("arm",),), (("sex",),)))
    assert data.rows.tolist() == table.frame.index.delete(4).tolist()
    assert study.covariate("arm").values[data.patterns(["arm", "sex"])].tolist() == [1, 0, 1, 0, 0, 1, 0]
    np.testing.assert_array_equal(data.column("year").row_numbers(), FRAME.year.drop(4))
