"""What reading a file changed, guessed or left out."""

from ipcore.table.phrases import quoted, quoted_list, rows_text


def other_sheets(sheet: str, others: list[str]) -> tuple[str, str]:
    return (
        f"The sheet {quoted(sheet)} was read, not {quoted_list(others)}.",
        "You can choose another (--sheet).",
    )


def doubtful_encoding(example: str) -> tuple[str, str]:
    return (
        f"The file was read as Western European text, which gives {quoted(example)}.",
        "If that is garbled, choose its encoding (--encoding), or save it as CSV UTF-8.",
    )


def title_rows(rows: list[int], start: str) -> str:
    return f"Left out as a title above the table: {rows_text(rows)} ({quoted(start)})."


def footnote_rows(rows: list[int], start: str) -> str:
    return f"Left out as notes below the table: {rows_text(rows)} ({quoted(start)})."


def header_rows(rows: list[int]) -> str:
    return f"The column names were taken from {rows_text(rows)} together."


def no_header() -> str:
    return "No row of column names was found, so the columns are named by their letters."


def repeated_header(rows: list[int]) -> str:
    return f"Left out because the header is repeated there: {rows_text(rows)}."


def row_names() -> str:
    return "The header is one name short, so the first column was read as row names, as R writes them."


def short_rows(rows: list[int]) -> str:
    return f"The last cells of {rows_text(rows)} are absent, and were read as missing."


def merged_cells(column: str) -> str:
    return f"In {quoted(column)}, the value of a merged cell was given to every row that it covers."


def ditto_marks(column: str) -> str:
    return f"In {quoted(column)}, each ditto mark was read as the value above it."


def unsaved_formulas(column: str, rows: list[int]) -> tuple[str, str]:
    return (
        f"In {quoted(column)}, formulas have no saved value, and were read as missing: {rows_text(rows)}.",
        "Open the file in Excel or LibreOffice, let it calculate, and save it again.",
    )


def impossible_dates(column: str, rows: list[int]) -> str:
    return f"In {quoted(column)}, the date in {rows_text(rows)} is out of range, and was read as missing."


def doubtful_number(column: str, example: str, read: str, other: str) -> tuple[str, str]:
    return (
        f"In {quoted(column)}, {quoted(example)} was read as {read}, and the like.",
        f"If it means {other}, write the column without thousands separators, and any decimals with four "
        "places.",
    )
