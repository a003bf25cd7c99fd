"""A class presses Run together. From the top of a clone: python -m benchmarks.classroom [PART ...]

The parts are `sample`, `unshared`, `behind`, `tabs` and `memory`. Each gets a new server on this computer,
with its engine compiled. A time runs from the common press of Run until an answer is on the page.
"""

import argparse
import asyncio
import statistics
import tempfile
import time
from collections.abc import Awaitable, Callable

import psutil
from playwright.async_api import async_playwright

from tests.app.client import Client
from tests.app.driver import LAPTOP, find_browser, server_process

PATIENCE = 180  # seconds for one part
ANSWER = "result-test"


async def visit(address: str, seed: int | None = None) -> Client:
    """Open the app in a new client. With a seed of its own, it shares no result with other clients."""
    client = await Client(address).open()
    if seed is not None:
        await client.set("seed", string_value=str(seed))
    return client


async def answer(client: Client, start: float) -> tuple[float, float]:
    """Press Run, and return the seconds from `start` until the answer, and until the follow-up run ends."""
    await client.set("start", trigger_value=True)
    await client.wait_for(ANSWER)
    answered = time.perf_counter() - start
    await client.wait_until_still()
    return answered, time.perf_counter() - start


async def together(clients: list[Client]) -> str:
    """Have all the clients press Run at once, and describe how long they waited."""
    start = time.perf_counter()
    answers, ends = zip(*await asyncio.gather(*(answer(client, start) for client in clients)), strict=True)
    return f"{spread(answers)}; with the range over training rules, last {max(ends):.1f} s"


def spread(seconds: tuple[float, ...] | list[float]) -> str:
    return f"median {statistics.median(seconds):.1f} s, last {max(seconds):.1f} s"


async def sample(address: str, users: int, server: psutil.Process) -> str:
    """Time users who all run the same sample, and so share one run."""
    return await together([await visit(address) for _ in range(users)])


async def unshared(address: str, users: int, server: psutil.Process) -> str:
    """Time users who each need a run of their own."""
    return await together([await visit(address, 100 + user) for user in range(users)])


async def behind(address: str, users: int, server: psutil.Process) -> str:
    """Time one user while two chains of the greatest length are running."""
    long_runs = [await visit(address, seed) for seed in (2, 3)]
    for client in long_runs:
        await client.set("stop", string_value="After a chain length that I set")
        await client.set("length", double_value=2e9)
        await client.set("start", trigger_value=True)
    await asyncio.sleep(5)
    return await together([await visit(address)])


async def tabs(address: str, users: int, server: psutil.Process) -> str:
    """Time users who run the same sample in real Chromium tabs."""
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=find_browser(), args=["--disable-gpu"])
        pages = []
        for _ in range(users):
            pages.append(await (await browser.new_context(viewport=LAPTOP)).new_page())
            await pages[-1].goto(address)
            await pages[-1].wait_for_selector('[data-test-script-state="notRunning"] .st-key-start button')
        start = time.perf_counter()

        async def press(page) -> float:
            await page.dispatch_event(".st-key-start button", "click", timeout=0)
            await page.wait_for_selector(f'.st-key-{ANSWER} [data-testid="stMetricValue"]', timeout=0)
            return time.perf_counter() - start

        return spread(await asyncio.gather(*map(press, pages)))


async def memory(address: str, users: int, server: psutil.Process) -> str:
    """Measure the server's memory over 200 visits, each from a new browser that gets its own answer and
    leaves.
    """
    sizes = []
    for group in range(20):
        clients = [await visit(address, 100 + 10 * group + user) for user in range(10)]
        await together(clients)
        for client in clients:
            await client.close()
        if group % 5 == 4 or group == 0:
            pages, computing = server.memory_info().rss, sum(c.memory_info().rss for c in server.children())
            sizes.append(f"{10 * group + 10} visits: {pages / 1e6:.0f} + {computing / 1e6:.0f} MB")
    return "; ".join(sizes) + " (pages + computing)"


PARTS = {part.__name__: part for part in (sample, unshared, behind, tabs, memory)}


async def measure(part: Callable[..., Awaitable[str]], users: int) -> str:
    with (
        tempfile.TemporaryDirectory() as folder,
        server_process(folder, ["ipcore", "app", "--port"], {}) as (address, process),
    ):
        first = await visit(address, seed=0)  # the teacher, before the class
        await together([first])
        await first.close()
        patience = PATIENCE * (5 if part is memory else 1)
        return await asyncio.wait_for(part(address, users, psutil.Process(process.pid)), patience)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS))
    parser.add_argument("--users", type=int, default=30)
    asked = parser.parse_args()
    for name in asked.parts:
        print(f"{name}: {asyncio.run(measure(PARTS[name], asked.users))}", flush=True)
