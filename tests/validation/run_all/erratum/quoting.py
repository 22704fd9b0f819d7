"""How a test says which lines of the erratum it tries."""


def tries(key, *quotation):
    """Quote the line with this key: a formula, a printed and a corrected form, or a sentence.

    test_lines.py compares the quotation with the erratum. If you edit a line, make its test try
    the new line, and only then change the quotation.
    """

    def record(test):
        test.quotations = [*getattr(test, "quotations", []), (key, quotation)]
        return test

    return record
