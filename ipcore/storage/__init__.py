"""Saved work: the `.ipcore` format of docs/saved-format.md."""


def __getattr__(name: str) -> object:  # until the pages call `api.saving`
    import importlib

    if name not in ("dump", "parse", "restore"):
        raise AttributeError(name)
    saving = importlib.import_module("ipcore.api.saving")
    return {
        "dump": lambda record: saving.dump(saving.Work({"test": saving.Result(record)})),
        "parse": lambda content: saving.parse(content).results["test"].record,
        "restore": lambda record: ((found := saving.restore(record.question, "table"))[0].frame, found[1]),
    }[name]
