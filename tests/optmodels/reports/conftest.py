import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture
def opened(program, tmp_path):
    """Saves an answer as a page and opens it in Chromium, which must stay silent and offline."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        page, trouble = browser.new_page(), []
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", trouble.append)
        page.on("request", lambda sent: sent.url == page_file.as_uri() or trouble.append(sent.url))
        page_file = tmp_path / "report.html"

        def open_page(answer):
            answer.save(page_file)
            page.goto(page_file.as_uri())
            return page

        yield open_page
        browser.close()
    assert not trouble
