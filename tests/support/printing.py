"""Print reports to PDF with Chromium, and read back what reached the paper."""

import re
import subprocess
from collections import Counter
from xml.etree import ElementTree

from support.outside import peer, peer_module

_RIGHT_MARGIN_PT = (210 - 16) / 25.4 * 72
_A4_WIDTH_PX = round((210 - 32) / 25.4 * 96)
# Each word outside the plots, and whether it lies on more than one line.
_WORDS = """() => {
  const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT), words = [];
  while (walker.nextNode()) {
    const node = walker.currentNode, range = document.createRange();
    if (node.parentElement.closest("svg")) continue;
    for (const word of node.data.matchAll(/\\S*\\d ± \\d\\S*|\\S+/g)) {
      range.setStart(node, word.index); range.setEnd(node, word.index + word[0].length);
      words.push([word[0], new Set([...range.getClientRects()].map(box => Math.round(box.top))).size > 1]);
    }
  }
  return words;
}"""


def check_printed(*reports):
    """In DejaVu Sans, no number or code is split or lost, on A4 or on a phone. Returns each PDF's text."""
    with peer_module("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=peer("chromium"), args=["--disable-quic"])
        page = browser.new_page()
        page.set_default_timeout(120_000)
        texts = [_check(page, report) for report in reports]
        browser.close()
    return texts


def _check(page, report):
    page.goto(report.as_uri())
    page.add_style_tag(content='body { font-family: "DejaVu Sans" }')
    for media, width in (("screen", 360), ("print", _A4_WIDTH_PX)):
        page.emulate_media(media=media)
        page.set_viewport_size({"width": width, "height": 800})
        numbers = [(word, split) for word, split in page.evaluate(_WORDS) if re.search(r"\d", word)]
        assert not (broken := [word for word, split in numbers if split]), (report.name, media, broken[:9])
        assert page.evaluate("document.documentElement.scrollWidth") <= width, (report.name, media)
    pdf = report.with_suffix(".pdf")
    page.pdf(path=pdf, prefer_css_page_size=True)
    boxes = subprocess.run([peer("pdftotext"), "-bbox", pdf, "-"], capture_output=True, check=True).stdout
    pages = ElementTree.fromstring(boxes).findall(".//{*}page")
    words = [word for one in pages for word in one]
    assert max(float(word.get("xMax")) for word in words) <= _RIGHT_MARGIN_PT + 1, report.name
    text = " ".join(word.text for word in words)
    assert not Counter(_parts(" ".join(word for word, _ in numbers))) - Counter(_parts(text)), report.name
    assert all(f"Page {number} of {len(pages)}" in text for number in range(1, len(pages) + 1)), report.name
    return text


def _parts(text):
    """A path may break after a folder."""
    return re.findall(r"[^\s/]*\d[^\s/]*", text)
