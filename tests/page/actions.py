"""What a visitor does on the page."""

import json

from playwright.sync_api import expect

import switchsynth


def submit(page, request):
    page.locator("#request").fill(request if isinstance(request, str) else json.dumps(request, indent=1))
    page.get_by_role("button", name="Submit").click()


def expect_state(page, state):
    expect(page.get_by_role("status")).to_have_text(state)


def open_report(page):
    with page.expect_popup() as opening:
        page.get_by_role("link", name="Open report").click()
    return opening.value.locator("body")


def download_checked_result(page):
    with page.expect_download() as downloading:
        page.get_by_role("link", name="Download result").click()
    result = json.loads(downloading.value.path().read_text())
    assert switchsynth.check(result).ok
    return result
