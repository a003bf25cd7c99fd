"""Results that are kept under a name, and the table of sensitivity analyses that they form."""

import json
from dataclasses import dataclass

import pandas as pd
import pytest

import ipcore
from ipcore.analyses.settings import Settings
from ipcore.api import reports, saving
from ipcore.choices.options import option
from ipcore.cli import main
from ipcore.commands import COMMANDS
from ipcore.views.kept.differences import _of_options
from pages.shared.results import current_results, kept_tests, work_to_save

TABLE = pd.DataFrame(
    {"arm": list("abab"), "age": [30, 30, 50, 50], "deaths": [3, 10, 8, 15], "n": [40, 45, 30, 35]}
)


def analysed(table=TABLE, **options):
    return ipcore.analyze(table, events="deaths", total="n", test="arm", method="schwarz", seed=1, **options)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, ()),
        ({"where": "age > 40"}, ("with the restriction to age > 40", "85 fewer subjects")),
        ({"adjust": "age", "link": "probit"}, ("adjusted for age", "link: probit instead of logit")),
        ({"table": TABLE.assign(deaths=[4, 10, 8, 15])}, ("other data in the table",)),
    ],
)
def test_a_row_says_what_differs_and_has_its_own_numbers(changes, expected):
    other = analysed(**changes)
    row = ipcore.sensitivity({"Main": analysed(), "Other": other}).rows[1]
    assert row.differences == expected
    assert (row.posterior_probability, row.effects) == (other.posterior_probability, other.effects)


def test_a_new_option_needs_no_words_of_its_own():
    @dataclass(frozen=True, kw_only=True)
    class Later(Settings):
        robust_errors: bool = option("", "", default=False)

    assert list(_of_options(Later(), Later(robust_errors=True))) == ["with robust errors"]


def test_the_command_takes_saved_files_and_its_own_file_holds_the_tests(tmp_path, capsys):
    first, second, both = (str(tmp_path / f"{name}.ipcore") for name in ("main", "sceptical", "both"))
    ipcore.save(first, analysed())
    ipcore.save(second, analysed().with_prior_probability(0.1))
    assert main(["sensitivity", first, second, "--json", "--save", both]) == 0
    rows = json.loads(capsys.readouterr().out)["rows"]
    assert [(row["name"], row["prior_probability"]) for row in rows] == [("main", 0.5), ("sceptical", 0.1)]
    assert ipcore.load(both).to_dict()["rows"] == rows
    assert ipcore.sensitivity([both], names=["A", "B"]).rows[1].differences == tuple(rows[1]["differences"])
    assert "prior probability: 0.1 instead of 0.5" in str(ipcore.load(both)).lower()
    assert main(["sensitivity", first]) == main(["sensitivity", first, first]) == 2


def keep(app, name):
    key = f"keep-{len(app.work.kept)}"
    app.widget(f"name-{key}").set_value(name)
    app.set(f"submit-{key}", True)


@pytest.mark.parametrize("with_table", [False, True])
def test_kept_results_outlast_changes_and_reopening(app, with_table):
    app.work.change_settings(method="schwarz")
    app.run()
    keep(app, "Main")
    first = app.work.kept["Main"].test.posterior_probability
    app.work.change_spec(adjust=())
    app.work.change_settings(prior_probability=0.2)
    app.run()
    table = current_results(app.work)["sensitivity"]
    assert table.rows[1].differences == ("unadjusted", "prior probability: 0.2 instead of 0.5")
    assert "Sensitivity analyses" in reports.to_html(table)

    app.upload("work.ipcore", saving.dump(work_to_save(app.work, with_table)))
    assert list(app.work.kept) == ["Main"]
    assert current_results(app.work)["sensitivity"].rows[1].differences == table.rows[1].differences
    app.set(f"return-kept-0-{b'Main'.hex()}", True)
    assert current_results(app.work)["test"].posterior_probability == pytest.approx(first)
    assert app.work.spec.adjust and app.work.collapsed != with_table
    assert list(kept_tests(app.work).tests) == ["Main"]


def test_a_kept_result_brings_back_its_own_table(app):
    app.type_counts(3, 40, 12, 35)
    app.run()
    keep(app, "Main")
    app.set("exposed-events", 5)
    app.run()
    row = current_results(app.work)["sensitivity"].rows[1]
    assert row.differences == ("other data in the table", "2 more subjects")
    app.set(f"return-kept-0-{b'Main'.hex()}", True)
    assert current_results(app.work)["test"].subjects == app.work.study().totals.sum() == 90

    app.widget(f"name-kept-0-{b'Main'.hex()}").set_value("As typed")
    app.set(f"submit-kept-0-{b'Main'.hex()}", True)
    assert list(app.work.kept) == ["As typed"]
    app.set(f"remove-kept-0-{b'As typed'.hex()}", True)
    assert not app.work.kept


def test_the_top_bar_has_six_entries_at_most():
    assert len({"Data", "Help", *(command.section or command.page for command in COMMANDS.values())}) <= 6
