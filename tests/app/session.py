"""A session of the app in Streamlit's own test harness, which needs no browser."""

from streamlit.testing.v1 import AppTest

from ipcore.cli.launcher import app_script

PATIENCE = 120


class Session:
    """One user's session, which starts on the main page. `at` is Streamlit's `AppTest`."""

    def __init__(self):
        self.at = AppTest.from_file(str(app_script()), default_timeout=PATIENCE)
        self.redraw()

    @property
    def work(self):
        return self.tab_work.workspaces[-1]

    @property
    def tab_work(self):
        return self.at.session_state["tab_work"]

    @property
    def job(self):
        """The job of the latest run that was not cancelled."""
        return next((run.job for run in reversed(self.tab_work.runs) if not run.cancelled), None)

    def redraw(self):
        self.at.run()
        assert not self.at.exception

    def folders(self):
        return [script.parent.name for script in app_script().parent.glob("pages/*/page.py")]

    def go_to(self, folder):
        self.at.switch_page(f"pages/{folder}/page.py")
        self.redraw()

    def widget(self, key):
        """Return the widget with this key. A bound widget's full key ends in its generation number."""
        generation = self.at.session_state["generations"].get(key)
        return self.at.get_by_key(key if generation is None else f"{key}--{generation}")

    def set(self, key, value):
        widget = self.widget(key)
        widget.set_value(str(value) if widget.type == "text_input" else value)
        self.redraw()

    def upload(self, name, content):
        self.set("source", "File")
        self.at.file_uploader[0].set_value((name, content, "application/octet-stream"))
        self.redraw()

    def type_counts(self, *counts):
        self.set("source", "2×2")
        keys = ("exposed-events", "exposed-non-events", "unexposed-events", "unexposed-non-events")
        for key, count in zip(keys, counts, strict=True):
            self.set(key, count)

    def run(self):
        """Press Run, and wait for the end."""
        self.set("start", True)
        self.wait()

    def wait(self):
        """Wait until every run has ended, including follow-up runs."""
        while True:
            for run in self.tab_work.runs:
                assert not run.going or run.job.ended.wait(PATIENCE)
            self.redraw()
            if not any(run.job.pending and not run.cancelled for run in self.tab_work.runs):
                return

    def result(self, name="test"):
        """Return the record of the page's latest result."""
        return self.work.results[name].value

    def text(self, *kinds):
        """What the page says, without Markdown's escapes."""
        kinds = kinds or ("title", "markdown", "caption", "info", "warning", "error")
        return "\n".join(item.value for kind in kinds for item in self.at.main.get(kind)).replace("\\", "")

    def close(self):
        self.tab_work.clear()
