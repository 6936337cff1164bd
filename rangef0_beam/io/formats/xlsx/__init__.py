"""Excel workbooks, read by calamine. The rest of this folder is imported only when one is met."""

from rangef0_beam.columns.names import Names
from rangef0_beam.errors import InputError
from rangef0_beam.io import paths
from rangef0_beam.io.source import Source
from rangef0_beam.io.splits import Plan

SUFFIXES = (".xlsx", ".xlsm")

_ZIP, _COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"


def recognises(source: Source) -> bool:
    """Text under a workbook's name is left to the formats of text."""
    asked = source.dialect.format == "xlsx"
    if source.magic.startswith(_COMPOUND_FILE):
        raise InputError(
            "it is an old Office file, such as .xls, or has a password: save it as .xlsx without "
            "one, or as CSV"
        )
    named = asked or source.file.path.lower().endswith(SUFFIXES)
    if source.magic.startswith(_ZIP):
        return named or _is_office_file(source.file)
    if asked and source.magic:
        raise InputError("it is not an xlsx workbook")
    return False


def _is_office_file(file: paths.File) -> bool:
    import zipfile

    try:
        with paths.open_bytes(file) as raw:
            return "[Content_Types].xml" in zipfile.ZipFile(raw).namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return False


def names(source: Source) -> Names:
    """The header of the sheet that would be read, from column A on."""
    from rangef0_beam.io.formats.xlsx.reading import names

    return names(source)


def plan(source: Source) -> Plan:
    from rangef0_beam.io.formats.xlsx.reading import plan

    return plan(source)
