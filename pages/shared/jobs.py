from pages.server.jobs import Job  # noqa: F401
