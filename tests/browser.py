"""Measuring a report in Chromium, as a reader would see it."""

import os
import shutil

import pytest

SCREENS = {"desktop": (1280, 720), "phone": (375, 667)}
# Chromium is not to reach for the network by itself.
_QUIET = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
# Each figure is laid out at the width that the page gave it, and each of its words is measured.
_MEASURE = """async () => {
  const faults = [], all = (selector) => [...document.querySelectorAll(selector)];
  if (!all(".answer, .caution").length) faults.push("there is no answer");
  for (const box of all(".answer, .caution"))
    if (box.getBoundingClientRect().bottom > innerHeight) faults.push("below the first screen");
  if (all("#appendix[open]").length) faults.push("the appendix starts open");
  for (const fold of all("details")) fold.open = true;
  if (document.documentElement.scrollWidth > innerWidth) faults.push("the page scrolls sideways");
  for (const image of all("img")) {
    await image.decode();
    const holder = document.body.appendChild(document.createElement("div"));
    holder.innerHTML = await (await fetch(image.currentSrc)).text();
    const svg = holder.firstChild;
    svg.style.cssText = `width: ${image.getBoundingClientRect().width}px; height: auto`;
    const frame = svg.getBoundingClientRect(), scale = frame.width / svg.viewBox.baseVal.width;
    for (const text of svg.querySelectorAll("text")) {
      const size = parseFloat(getComputedStyle(text).fontSize) * scale;
      const box = text.getBoundingClientRect(), which = `${image.alt}: ${text.textContent}`;
      if (size < 10) faults.push(`text of ${size.toFixed(1)} px in ${which}`);
      if (box.left < frame.left - 3 || box.right > frame.right + 3)
        faults.push(`text cut off in ${which}`);
    }
    holder.remove();
  }
  for (const table of all("table")) {
    const title = table.closest("section").querySelector("h3").textContent;
    for (let box = table.parentElement; box !== document.body; box = box.parentElement) {
      if (box.scrollHeight > box.clientHeight + 1) faults.push(`rows are hidden in ${title}`);
      if (box.scrollWidth > box.clientWidth + 1 && getComputedStyle(box).overflowX !== "visible")
        faults.push(`columns are hidden in ${title}`);
    }
  }
  return [...new Set(faults)];
}"""


def faults(path, styles=""):
    """By screen, what a reader could not see. ``styles`` are added to the page's own."""
    from playwright.sync_api import sync_playwright

    program = shutil.which(os.environ.get("BAYESRECRUIT_BROWSER", "chromium"))
    if program is None:
        assert "BAYESRECRUIT_BROWSER" not in os.environ, "That browser is not installed."
        pytest.skip("needs Chromium; set BAYESRECRUIT_BROWSER if it has another name")
    found = {}
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program, args=_QUIET.split()).new_page()
        for screen, (width, height) in SCREENS.items():
            page.set_viewport_size({"width": width, "height": height})
            page.goto(path.as_uri())
            if styles:
                page.add_style_tag(content=styles)
            found[screen] = page.evaluate(_MEASURE)
    return {screen: seen for screen, seen in found.items() if seen}
