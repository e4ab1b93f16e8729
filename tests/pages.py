"""Reading a report as a person would."""

import html
import re


def texts(page, tag):
    found = re.findall(rf"<{tag}\b[^>]*>(.*?)</{tag}>", page, re.S)
    return [html.unescape(re.sub(r"<[^>]+>", "", each)) for each in found]


def code_style_headings(page, users_own=()):
    """Those that start in lower case, or have an underscore outside the user's own names."""
    headings = texts(page, "th")
    for name in users_own:
        headings = [heading.replace(name, "Name") for heading in headings]
    return sorted({h for h in headings if "_" in h or not re.match(r"[A-Z0-9]", h)})


def assert_headings_are_words(page, users_own=()):
    assert texts(page, "th") and not code_style_headings(page, users_own)


def answer_of(page):
    """What it opens with, cautions included."""
    return " ".join(texts(re.split("<section|<div id=.evidence", page)[0], "p"))
