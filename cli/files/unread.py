"""Name the formats that are not read, each with a way to get its table into one that is."""

import re

from regcov import InputError

_AS_CSV = "export its table as CSV"
_UNPACK = "unpack it, and pass the file that holds the table"
_FROM_OCTAVE = "in Octave, load it and run save -v7 data.mat"
# How each format starts, its name, and how to convert it.
_FORMATS = [
    (rb"[XAB]\n(\0\0\0[\x02\x03]|[\x02\x03]\0\0\0|[23]\n\d{6}\n\d{6}\n(\d+\n[A-Z]|\d+\n\d+\n))",
     "R's .rds", 'in R, run write.csv(readRDS(FILE), "data.csv")'),
    (rb"RD[XAB][23]\n", "R's .RData", 'in R, run write.csv(get(load(FILE)[1]), "data.csv")'),
    (rb"Octave-1-", "Octave's binary format", _FROM_OCTAVE),
    (rb"\x89HDF", "HDF5, but not MATLAB's -v7.3",
     'in Python, run numpy.save("data.npy", h5py.File(FILE)[NAME]), or for a file of pandas, '
     f'pandas.read_hdf(FILE).to_csv("data.csv"); for one of Octave, {_FROM_OCTAVE[11:]}'),
    (rb"\x80[\x02-\x05]", "a pickle, which is never loaded, as it can run code",
     "if you trust it, load it in Python, and save its table with numpy.save or to_csv"),
    (rb"%%MatrixMarket", "in the Matrix Market format",
     'in Python, run scipy.io.savemat("data.mat", {"x": scipy.io.mmread(FILE)})'),
    (rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0", "Stata's .dta",
     'in Python, run pandas.read_stata(FILE).to_csv("data.csv")'),
    (rb"\xd0\xcf\x11\xe0", "an old .xls or a locked workbook", "save it as .xlsx or .csv"),
    (rb"PK.{28}mimetypeapplication/vnd\.oasis", "OpenDocument (.ods)", "save it as .xlsx or .csv"),
    (rb"(0 {7}|\xffBIOSEMI).{160}(\d\d\.\d\d\.\d\d){2}", "EDF or BDF",
     'in Python, run numpy.save("data.npy", mne.io.read_raw(FILE).get_data().T)'),
    (rb"RIFF.{4}WAVE", "a .wav file",
     'in Python, run numpy.save("data.npy", scipy.io.wavfile.read(FILE)[1])'),
    (rb"CDF[\x01\x02\x05]", "NetCDF", _AS_CSV),
    (rb"SQLite format 3", "an SQLite database", _AS_CSV),
    (rb"\$FL[23]", "SPSS's .sav", _AS_CSV),
    (rb"(\xef\xbb\xbf)?\s*<(?i:\?xml|!doctype|html|table)", "HTML or XML", _AS_CSV),
    (rb"\x28\xb5\x2f\xfd", "packed with Zstandard", _UNPACK),
    (rb".{257}ustar", "a tar archive", _UNPACK),
    (rb"7z\xbc\xaf|Rar!\x1a", "a .7z or .rar archive", _UNPACK),
]  # fmt: skip
# What a console prints in place of the numbers themselves.
_DISPLAYS = [
    (r"1\.0+e[+-]\d+ \*", "MATLAB's display, with a common factor: save it with writematrix"),
    (r"Columns? \d+( (through|and) \d+)?:?", "a display in blocks of columns: save the matrix"),
    (r"(\.{2,3},?\s*)+|.*\d\s+\.\.\.,?\s+-?\d.*", 'a display cut short at "...": save it whole'),
]


def refuse_foreign(start: bytes) -> None:
    for signature, name, way_out in _FORMATS:
        if re.match(signature, start, re.DOTALL):
            raise InputError(f"it is {name}: {way_out}")


def refuse_displays(lines: list[str]) -> None:
    """Refuse text that looks like one table but is not."""
    said = "".join(lines)
    kinds = re.findall(r"^# type: (.*)", said, re.MULTILINE)
    if len(kinds) > 1 or (kinds and re.search("diagonal|sparse|range|cell|struct|int", kinds[0])):
        raise InputError(f"it is Octave's text, with no single full matrix: {_FROM_OCTAVE}")
    if kinds and "\n# ndims: " in said:  # the entries follow in one column, whatever the shape
        raise InputError(f"it is Octave's text for an array of any shape: {_FROM_OCTAVE}")
    for pattern, reason in _DISPLAYS:
        if any(re.fullmatch(pattern, line.strip()) for line in lines):
            raise InputError(f"it is {reason}")
