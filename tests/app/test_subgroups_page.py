"""The page of subgroups, without a browser."""

from ipcore.api import saving
from pages.shared.results import work_to_save

TABLE = b"ill,arm,sex,age\n" + b"".join(
    b"%d,%d,%s,%d\n" % (row % 3 == 0, row % 2, b"f" if row % 5 < 2 else b"m", 20 + row % 47)
    for row in range(120)
)


def test_a_saved_single_column_opens_and_a_measurement_is_cut_on_this_page_only(app):
    app.upload("trial.csv", TABLE)
    app.work.change_spec(outcome="ill", test=("arm",), adjust=())
    app.work.choices["subgroups-by"] = "sex"
    app.upload("mine.ipcore", saving.dump(work_to_save(app.work, with_table=True)))
    app.go_to("subgroups")
    assert "by sex (2 groups)?" in app.text().replace("\\", "")
    app.work.choices["subgroups-by"] = ["sex", "age"]
    for points, shown in (
        ("tertiles", "age (3 groups)"),
        ("30, 40, 50", "age (4 groups)"),
        ("x", "cut points"),
    ):
        app.work.choices["subgroups-cut-age"] = points
        app.go_to("subgroups")
        assert shown in app.text().replace("\\", "")
    assert not app.work.spec.cut
