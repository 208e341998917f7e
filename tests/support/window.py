"""The live page in a browser, worked with the pointer and the keyboard as a person does. Chromium or Firefox."""

import base64
import json
import time

from tests.support.browser import PATIENCE, new_page

LAPTOP = {"width": 1366, "height": 768}
# It runs before the page's own scripts, and notes what goes wrong and what is downloaded.
WATCHER = """
  window.trouble = JSON.parse(sessionStorage.trouble ?? "[]");
  const note = (text) => (trouble.push(text), (sessionStorage.trouble = JSON.stringify(trouble)));
  addEventListener("error", (event) => note(`${event.message} at ${event.filename}:${event.lineno}`));
  addEventListener("unhandledrejection", (event) => note(`${event.reason} ${event.reason.stack}`));
  addEventListener("securitypolicyviolation", (event) => note(`blocked ${event.blockedURI}`));
  window.downloads = [];
  URL.createObjectURL = (blob) => (downloads.push(blob), "");
  HTMLAnchorElement.prototype.click = () => {};
  window.visible = (selector, text) => [...document.querySelectorAll(selector)].find((each) =>
    each.checkVisibility() && (text === null || each.ariaLabel === text || each.textContent.trim() === text));
"""


class ChromiumTab:
    """The few things that `Window` needs of a browser."""

    def __init__(self, browser, size, script):
        self._page = new_page(browser, viewport=size)
        self._page.add_init_script(script)
        self.go, self.reload, self.evaluate = self._page.goto, self._page.reload, self._page.evaluate
        self.picture, self.close = self._page.screenshot, self._page.context.close

    def pointer(self, action, *position):
        getattr(self._page.mouse, action)(*position)

    def key(self, action, name):
        getattr(self._page.keyboard, action)(name)


class Window:
    """An element is named by a CSS selector and, where that is not enough, by its text or label."""

    def __init__(self, tab):
        self.tab = tab

    def run(self, expression):
        """The value of a JavaScript expression, which may be a promise."""
        return json.loads(self.tab.evaluate(f"(async () => JSON.stringify(await ({expression}) ?? null))()"))

    def wait(self, expression):
        deadline = time.monotonic() + PATIENCE / 1000
        while not (value := self.run(expression)):
            assert not self.run("trouble"), self.run("trouble")
            assert time.monotonic() < deadline, f"{expression}\n{self.run('document.body.innerText')}"
            time.sleep(0.1)
        return value

    def settle(self):
        """Wait until the server has answered all changes."""
        self.wait('document.body.dataset.shows && !document.body.matches(".sending")')

    def text(self, selector):
        return self.wait(f"{_element(selector)} && [{_element(selector)}.innerText]")[0]

    def expect(self, selector, text):
        self.wait(f"{_element(selector)}?.innerText.includes({json.dumps(text)})")

    def has(self, selector, text=None):
        return self.run(f"Boolean({_element(selector, text)})")

    def middle(self, selector, text=None):
        """Where the element is, once nothing lies on top of it."""
        return self.wait(
            f"""(() => {{ const element = {_element(selector, text)};
            if (!element || element.disabled) return null;
            element.scrollIntoView({{ block: "nearest", inline: "nearest" }});
            const {{ x, y, width, height }} = element.getBoundingClientRect(), at = [x + width / 2, y + height / 2];
            return element.contains(document.elementFromPoint(...at)) && at; }})()"""
        )

    def click(self, selector, text=None):
        self.tab.pointer("move", *self.middle(selector, text))
        self.tab.pointer("down")
        self.tab.pointer("up")

    def push(self, label):
        self.click("button", label)

    def drag(self, start, end):
        self.tab.pointer("move", *start)
        self.tab.pointer("down")
        for step in (1, 2, 3, 4):
            self.tab.pointer("move", *(a + (b - a) * step / 4 for a, b in zip(start, end)))
        self.tab.pointer("up")

    def press(self, *chords):
        for chord in chords:
            keys = chord.split("+") if len(chord) > 1 else [chord]
            for key in keys:
                self.tab.key("down", key)
            for key in reversed(keys):
                self.tab.key("up", key)

    def type(self, text):
        self.press(*({"\t": "Tab", "\n": "Enter"}.get(character, character) for character in text))

    def fill(self, within, **typed):
        for name, text in typed.items():
            self.wait(_element(f'{within} [name="{name}"]') + " && true")
            if self.has(selector := f'{within} select[name="{name}"]'):
                self.run(f"{_element(selector)}.value = {json.dumps(text)}")
            else:
                self.click(f'{within} input[name="{name}"]')
                self.press("Control+a", "Backspace")
                self.type(text)

    # The page's own parts

    def enter(self, row, column, text):
        self.click(cell(row, column))
        self.type(f"{text}\n")
        self.settle()

    def rows(self):
        """The table on show, without its blank end."""
        self.settle()
        rows = self.run(
            '[...grid.querySelectorAll("tr")].map((r) => [...r.cells].slice(1, -1).map((c) => c.textContent))'
        )
        while rows and not any(rows[-1]):
            rows.pop()
        return rows

    def drag_buffer(self, position, pixels):
        x, y = self.middle(f".handle:nth-child({position + 1})")
        self.drag((x, y), (x, y - pixels))
        self.settle()

    def ask(self, question, **typed):
        if not self.has(f"{(within := f'[data-question={question}]')}[open]"):
            self.click(f"{within} > summary")
        self.fill(within, **typed)
        self.click(f"{within} button.primary")

    def drop(self, data, name):
        content = base64.b64encode(data.encode() if isinstance(data, str) else data).decode()
        self.run(
            f"""(() => {{ const dataTransfer = new DataTransfer();
            const bytes = Uint8Array.from(atob("{content}"), (c) => c.charCodeAt(0));
            dataTransfer.items.add(new File([bytes], {json.dumps(name)}));
            picker.files = dataTransfer.files; picker.dispatchEvent(new Event("change")); }})()"""
        )
        self.settle()

    def paste(self, text):
        """Through the real clipboard."""
        self.run(
            f"""addEventListener("copy", (event) => {{ event.clipboardData.setData("text/plain", {json.dumps(text)});
            event.preventDefault(); event.stopPropagation(); }}, {{ once: true, capture: true }})"""
        )
        self.press("Control+c", "Control+v")
        self.settle()

    def download(self, *labels):
        """The bytes of the file that these buttons, pushed in turn, hand out."""
        for label in labels:
            self.push(label)
        self.wait("downloads.length")
        return bytes(self.run("downloads.pop().arrayBuffer().then((data) => [...new Uint8Array(data)])"))

    def report(self, *labels):
        """The text of a report, without its scripts."""
        for label in labels:
            self.push(label)
        self.wait("downloads.length")
        return self.run('downloads.pop().text().then((html) => html.slice(html.indexOf("<main>")))').replace(
            "&#39;", "'"
        )


def cell(row, column):
    return f'#grid td[data-row="{row}"][data-column="{column}"]'


def _element(selector, text=None):
    return f"visible({json.dumps(selector)}, {json.dumps(text)})"
