"""Messages whose remedy is a flag or a command, with the remedy that the page has instead."""

import re

from studies.report.wording import harmless

_ON_THE_PAGE = {
    "name one with --column KEY=HEADER": "if one of them gives it, type that header over its own",
    "Name other headers with --column KEY=HEADER": "Type such headers over your own",
    "keep one, or use --column": "put # before the header of the one to ignore",
    "choose one with --sheet (in Python: sheet=)": "choose one below",
    "assume a repair time with --mttr": "assume a repair time above the table",
    "all stations, as in --mttr 5min": "all stations below",
    "--mttr takes it as the availability": "assume a repair time below to take it as the availability",
    "--mttr": "the assumed repair time",
    "list upgrades in the line, or give a place_cost": "list offers on the sheet Upgrades, or say what a place costs",
    "give a place_cost to weigh": "say what a place costs to weigh",
    "--out, --json and --report give all": "the next table has all",
    " (--tolerance)": "",
    "until `bufopt fit` or you add them": "until you add them",
    "`bufopt example` writes one to start from": "start from the Excel template",
    "give each buffer one, or let optimize choose them": "enter them in a column “buffer”, or ask for the best",
}
# A message may also begin with a key or a file's name, which must keep its spelling.
_FIRST_WORD = re.compile(r"(the|no|an?|it|this|these|there|row|sheet) ")


def for_the_page(message: str) -> str:
    for old, new in _ON_THE_PAGE.items():
        message = message.replace(old, new)
    return harmless(message[0].upper() + message[1:] if _FIRST_WORD.match(message) else message)
