"""A whole morning in a real browser: three drivers' phones, the board and a customer."""

import base64
import os
from pathlib import Path

from playwright.sync_api import expect

from tests.browser import new_page
from tests.service.morning import EIGHT, MARKUP, photo, six_orders

WIDTHS = 375, 1280
PAST_A_DOUBLE_TAP_MS = 750
expect.set_options(timeout=30_000)


def look(page, name):
    """Check that a page fits each width. SCREENSHOTS may name a folder for pictures of it."""
    for width in reversed(WIDTHS):
        page.set_viewport_size({"width": width, "height": 800})
        assert page.evaluate("document.documentElement.scrollWidth") <= width, name
        if folder := os.environ.get("SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{name}-{width}.png"), full_page=True)


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


def tap(page, name, order_id=None):
    within = page.locator(f'[data-subject="{EIGHT}/{order_id or ""}"]')
    page.wait_for_timeout(PAST_A_DOUBLE_TAP_MS)
    button(within, name).click()


def sent(page):
    expect(page.locator("[data-unsent]")).to_have_count(0)


def says(page, text):
    expect(page.locator("body")).to_contain_text(text, use_inner_text=True)


def confirm(board, effect):
    says(board, effect)
    says(board, "Nothing has changed yet")
    look(board, "preview")
    button(board, "Confirm").click()
    board.get_by_role("link", name="Back to the board").click()


def test_a_whole_morning(service):
    with new_page() as board:
        faults = []

        def opened(url):
            page = board.context.browser.new_context().new_page()
            page.on("pageerror", lambda error: faults.append(error))
            page.on("dialog", lambda dialog: faults.append(dialog.message))
            page.goto(url)
            return page

        results = service.post("orders", six_orders()).json()["results"]
        phones = [opened(service.link(f"d{n}")) for n in range(3)]
        for number, phone in enumerate(phones, 1):
            service.set(f"07:0{number}")
            phone.get_by_label("Capacity").fill("4")
            button(phone, "Sign up").dblclick()
            says(phone, f"number {number} in the queue")
        look(phones[2], "signed-up")
        says(phones[2], "The orders so far do not need you yet")
        button(phones[2], "OK").click()

        first, second, third = phones
        service.plan()
        says(first, "You are called. Leave at 08:00")
        says(third, "You are not called")
        look(first, "offer")
        tap(first, "Accept")
        sent(first)

        service.set("08:00")
        declined = service.routes()["d1"]
        tap(second, "Decline")
        button(second, "Confirm").click()
        says(second, "You withdrew")
        service.work()
        says(third, "You are called")
        assert sorted(service.routes()["d2"]) == sorted(declined)
        tap(third, "Accept")

        tap(first, "Start the route")
        sent(first)
        says(first, MARKUP)
        offline, wrong, *_ = service.routes()["d0"]
        service.set("08:10")
        first.evaluate("navigator.serviceWorker.ready")
        service.stop()  # The browser's own offline mode does not hold for a service worker.
        tap(first, "Photo", offline)
        file = {"name": "door.png", "mimeType": "image/png"}
        first.get_by_label("Photo").set_input_files(
            file | {"buffer": base64.b64decode(photo("PNG"))}
        )
        button(first, "Confirm").click()
        says(first, "Not sent yet: 1")
        first.reload()
        says(first, "No connection")
        says(first, "not sent yet")
        look(first, "offline")
        before = service.entries()
        service.start()
        sent(first)
        assert (service.state(offline), service.entries()) == ("delivered", before + 1)
        assert len(service.get(f"orders/{offline}").json()["photos"]) == 1

        first.wait_for_timeout(PAST_A_DOUBLE_TAP_MS)
        button(first.locator(f'[data-subject="{EIGHT}/{wrong}"]'), "Delivered").dblclick()
        sent(first)
        assert service.state(wrong) == "delivered"
        tap(first, "Undo", wrong)
        sent(first)
        assert service.state(wrong) == "planned"

        board.goto(f"{service.url}/board")
        look(board, "login")
        board.goto(f"{service.url}/board/login#{service.board_key}")
        says(board, "1/6 delivered")
        moved = service.routes()["d2"][-1]
        board.locator('[id="route d2"] summary').click()
        board.get_by_label(moved).check()
        board.get_by_label("Move to").select_option("d0")
        service.post("events", [{"order_id": wrong, "status": "failed", "at": "2026-03-02 08:10"}])
        says(board, f"{wrong} failed")  # The board has changed, and has kept what was ticked.
        look(board, "board")
        button(board, "Preview move").click()
        assert moved in service.routes()["d2"]
        confirm(board, f"Move {moved} to driver d0")
        says(first, f"Added: {moved}")
        says(third, f"Taken off, so do not deliver: {moved}")
        look(first, "changed")

        button(board.locator("tr", has_text=f"{wrong} failed"), "Undo").click()
        confirm(board, f"Order {wrong} is then planned")
        assert service.state(wrong) == "planned"
        board.get_by_label("Any driver's id").fill("d0")
        button(board, "Show link").click()
        expect(board.locator("#link")).to_have_value(service.link("d0"))
        look(board, "link")

        customer = opened(next(row["tracking_link"] for row in results if row["id"] == wrong))
        says(customer, "Your order is on its way")
        look(customer, "customer")
        service.set("08:30")
        for order_id in set(service.routes()["d0"]) - {offline}:
            tap(first, "Delivered", order_id)
        says(first, "You have finished")
        says(customer, "Delivered")

        service.plan()
        first.get_by_role("link", name="Your pay").click()
        [owed] = service.get("statements", driver_id="d0").json()
        says(first, f"{owed['total']} for 1 route")
        look(first, "statement")
        third.get_by_role("link", name="Why you were called").click()
        says(third, "Wave 08:00")
        look(third, "why")
        assert faults == []
