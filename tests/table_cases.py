"""Writes small tables as text, for the tests of the readers."""


def csv(frame, **options):
    return frame.to_csv(**{"index": False, **options})


def lines(frame, header, row):
    body = (row.format(a, b, i=i) for i, (a, b) in enumerate(frame.itertuples(index=False), 1))
    return "\n".join([header, *body]) + "\n"


def german(text):
    return text.translate(str.maketrans(".,", ",."))


def codes(snapshot):
    return [notice.code for notice in snapshot.warnings]


def numbered(frame):
    return lines(frame, "cell,gene1,gene2", "{i},{},{}")
