"""A small scenario file, and ways in which people might save the same settings."""

import codecs

SCENARIO_TEXT = '# Größe\nN = 30\np_max = 0.1\nnoise = 1e-12\nerror_scale = "nmse"\n'

WAYS_TO_SAVE = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "upper case": lambda text: text.upper().encode(),
    "lower case": lambda text: text.lower().encode(),
    "dBm": lambda text: text.replace("0.1", '"20 dBm"').replace("1e-12", '"−90dBm"').encode(),
    "units": lambda text: text.replace("0.1", '"100 mW"').replace("30", '"30"').encode(),
    "dBm key": lambda text: text.replace("p_max = 0.1", "p_max_dbm = 20").encode(),
}
