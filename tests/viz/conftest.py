"""Drive the interactive map as a reader does, and read its numbers back."""

import io

import numpy as np
import pandas as pd
import pytest

from sbtgeo import grid


def read_csv(content):
    return pd.read_csv(io.BytesIO(content), keep_default_na=False, na_values="")


class Driver:
    """The page, or the frame that holds it."""

    def __init__(self, page):
        self.page = page
        page.wait_for_selector("[data-ready]")

    def go(self, address):
        self.page.evaluate(
            """hash => new Promise(done => {
                addEventListener("hashchange", () => setTimeout(done), {once: true});
                location.hash = `${hash}&${Math.random()}`;
            })""",
            address,
        )

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()

    def choose(self, label, option):
        self.page.get_by_role("combobox", name=label, exact=True).select_option(label=option)

    def tick(self, label, *options):
        self.page.locator(f"summary[aria-label^='{label}:']").click()
        for option in options:
            self.page.get_by_role("checkbox", name=option).click()
        self.page.locator("details[open] summary").press("Escape")

    def text(self, selector):
        return self.page.locator(selector).first.inner_text()

    def _rows(self, selector):
        return self.page.evaluate(
            """selector => [...document.querySelectorAll(selector)].map(row => [
                row.dataset.year ?? row.firstChild.textContent,
                [...row.querySelectorAll("data")].map(each => [each.dataset.name, +each.value]),
            ])""",
            selector,
        )

    def totals(self):
        """Each variable's exact value, once for each side of a comparison."""
        rows = self._rows(".sbt-totals tbody tr:has(data)")
        return {cells[0][0]: [value for _, value in cells] for _, cells in rows}

    def intervals(self, selector=".sbt-totals"):
        """The ends of the intervals in each line of a table, before rounding."""
        return self.page.evaluate(
            """selector => Object.fromEntries(
                [...document.querySelectorAll(`${selector} tr:has(.sbt-interval)`)].map(row => [
                    row.firstChild.textContent,
                    [...row.querySelectorAll(".sbt-interval")].flatMap(
                        ({dataset}) => [+dataset.lower, +dataset.upper]),
                ]))""",
            selector,
        )

    def table(self, by):
        rows = self._rows(f"table[aria-label='By {by}'] tbody tr")
        return pd.DataFrame({name: dict(cells) for name, cells in rows}).T

    def bars(self, within):
        return pd.Series(
            {int(year): bars[0][1] for year, bars in self._rows(f"{within} .sbt-year")}
        )

    def _pixels(self, script, spots):
        return self.page.evaluate(
            f"""spots => {{
                const map = window[document.querySelector(".folium-map").id];
                const frame = map.getContainer().getBoundingClientRect();
                return spots.map(([lon, lat]) => {{
                    const {{x, y}} = map.latLngToContainerPoint([lat, lon]);
                    return {script};
                }});
            }}""",
            [list(map(float, spot)) for spot in spots],
        )

    def at(self, lon, lat):
        """Where a position is in the window."""
        return self._pixels("[frame.x + x, frame.y + y]", [(lon, lat)])[0]

    def colours(self, spots, pane=0, size=1):
        """The colours in a small square at each position."""
        pen = f"document.querySelectorAll('.sbt-pane canvas')[{pane}].getContext('2d')"
        squares = self._pixels(f"[...{pen}.getImageData(x, y, {size}, {size}).data]", spots)
        pixels = [np.reshape(square, (-1, 4))[:, :3] for square in squares]
        return [{"#" + bytes(pixel.tolist()).hex() for pixel in square} for square in pixels]

    def drag(self, start, end):
        mouse = self.page.mouse
        mouse.move(*start)
        mouse.down()
        mouse.move(*end, steps=2)
        mouse.up()

    def picture_texts(self):
        """Each line of text in the picture for PNG and print."""
        return self.page.evaluate(
            """() => {
                const texts = new Set(), pens = CanvasRenderingContext2D.prototype;
                const write = pens.fillText;
                pens.fillText = function (...given) {
                    texts.add(given[0]);
                    write.apply(this, given);
                };
                dispatchEvent(new Event("beforeprint"));
                pens.fillText = write;
                return [...texts];
            }"""
        )

    def download(self, name):
        """The file's name and contents."""
        with self.page.expect_download() as started:
            self.page.get_by_text(name, exact=True).dispatch_event("click")
        return started.value.suggested_filename, started.value.path().read_bytes()

    def csv(self):
        return read_csv(self.download("Download CSV")[1])


@pytest.fixture
def drive(tmp_path, open_page):
    """Open a map offline. Any request, error or dialog fails the test."""

    def show(web_map):
        web_map.save(tmp_path / "map.html")
        return Driver(open_page(tmp_path / "map.html"))

    show.within = Driver
    return show


@pytest.fixture(scope="session")
def strata():
    """Rows either side of 180° and of the map's cut, with zeros, gaps and repeats."""
    random = np.random.default_rng(1)
    cells = grid(-60, -45).query("abs(lon) > 150 or -85 < lon < -55")["cell"]
    size = 3000
    table = pd.DataFrame(
        {
            "year": random.choice([2015, 2016, 2017, 2019, 2020], size),
            "month": random.integers(1, 13, size),
            "flag": random.choice(["CN", "NA", "VU"], size),
            "source": random.choice(["IOTC", "WCPFC"], size),
            "surrogate": random.choice(["JP", "TW"], size),
            "cell": random.choice(cells, size),
            "hooks": random.integers(0, 9000, size)
            * random.choice([1, np.nan], size, p=[0.9, 0.1]),
            "catch_t": random.lognormal(0, 2, size) * random.choice([1, 1, 1, 0, np.nan], size),
        }
    )
    return table[(table["source"] != "IOTC") | (table["year"] < 2020)]
