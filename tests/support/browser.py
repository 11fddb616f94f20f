"""Headless Chromium, which can reach nothing but loopback."""

import contextlib
import os
import re
import shutil
from pathlib import Path
from unittest import mock

from selenium import webdriver
from selenium.webdriver.common.by import By

FLAGS = [
    "--headless",
    "--no-sandbox",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-background-networking",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
LAPTOP, PROJECTOR = (1366, 680), (1920, 1080)


def address_of(process):
    """From the standard error of a command that serves the page."""
    for line in process.stderr:
        if found := re.search(r"http://127\.0\.0\.1:\d+/\S+", line):
            return found[0]
    raise AssertionError("no address was printed")


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, address, size=LAPTOP):
        self.resize(size)
        self.driver.get(address)

    def resize(self, size):
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def find(self, selector):
        return self.driver.find_element(By.CSS_SELECTOR, selector)

    def texts(self, selector):
        script = "return [...document.querySelectorAll(arguments[0])].map(it => it.textContent)"
        return self.driver.execute_script(script, selector)

    def text(self, selector):
        return "".join(self.texts(selector))

    def round(self):
        found = re.match(r"round ([\d,]+)", self.text("#clock"))
        return int(found[1].replace(",", "")) if found else -1

    def click_node(self, name):
        script = """
            const node = [...document.querySelectorAll("#graph .node")].find(
                it => it.textContent === arguments[0]);
            const box = node.getBoundingClientRect();
            return [box.x + box.width / 2, box.y + box.height / 2];
        """
        actions = webdriver.ActionChains(self.driver, duration=0)
        x, y = self.driver.execute_script(script, name)
        actions.w3c_actions.pointer_action.move_to_location(x, y).click()
        actions.perform()

    def slide_to(self, k):
        script = "slider.value = arguments[0]; slider.dispatchEvent(new Event('input'))"
        self.driver.execute_script(script, k)

    def errors(self):
        return [it["message"] for it in self.driver.get_log("browser") if it["level"] == "SEVERE"]


@contextlib.contextmanager
def browser(folder):
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in [*FLAGS, f"--user-data-dir={Path(folder).absolute()}"]:
        options.add_argument(flag)
    # With the driver's path given, Selenium looks nothing up.
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with mock.patch.dict(os.environ, no_proxy="*"):
        driver = webdriver.Chrome(options, service)
    with driver:
        yield Page(driver)
