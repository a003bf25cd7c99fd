"""A client that speaks Streamlit's protocol and draws nothing, so that many fit on one computer."""

import asyncio
import secrets

from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg
from websockets.asyncio.client import connect

from pages.server.tabs import COOKIE_NAME


class Client:
    """One tab of a browser of its own. It polls as often as the page asks it to."""

    def __init__(self, address):
        self._address = address.replace("http", "ws", 1) + "/_stcore/stream"
        self._ids, self._polls, self._page = set(), {}, ""
        self.texts = []  # the Markdown of the last full redrawing

    async def open(self, page=""):
        headers = {"Cookie": f"{COOKIE_NAME}={secrets.token_hex(32)}"}
        self._socket = await connect(
            self._address, subprotocols=["streamlit"], additional_headers=headers, max_size=None, proxy=None
        )
        await self._redraw(page_name=page)
        return self

    async def close(self):
        await self._socket.close()

    async def set(self, key, **value):
        """For example `set("start", trigger_value=True)`."""
        (widget,) = (id for id in self._ids if id.split("-", 2)[2].partition("--")[0] == key)
        await self._redraw(widget_states={"widgets": [{"id": widget, **value}]})

    async def wait_for(self, key):
        """Until the page has a container with this key."""
        while not any(id.endswith(f"-{key}") for id in self._ids):
            await self._poll()

    async def wait_until_still(self):
        while self._polls:
            await self._poll()

    async def _poll(self):
        assert self._polls, f"The page has stopped, and says: {self.texts}"
        fragment, seconds = next(iter(self._polls.items()))
        await asyncio.sleep(seconds)
        await self._redraw(fragment_id=fragment, is_auto_rerun=True)

    async def _redraw(self, **state):
        await self._socket.send(
            BackMsg(rerun_script={"page_script_hash": self._page, **state}).SerializeToString()
        )
        async for data in self._socket:
            message = ForwardMsg.FromString(data)
            self._take_in(message)
            early = message.script_finished == ForwardMsg.FINISHED_EARLY_FOR_RERUN
            if message.HasField("script_finished") and not early:
                return

    def _take_in(self, message):
        match message.WhichOneof("type"):
            case "navigation":  # sent at the start of each full redrawing
                self._ids, self._polls, self.texts = set(), {}, []
                self._page = message.navigation.page_script_hash
            case "auto_rerun":
                self._polls[message.auto_rerun.fragment_id] = message.auto_rerun.interval
            case "delta":
                element = message.delta.new_element
                assert not element.HasField("exception"), element.exception.message
                content = getattr(element, element.WhichOneof("type") or "empty")
                self._ids |= {message.delta.add_block.id, getattr(content, "id", "")} - {""}
                self.texts += [content.body] if element.HasField("markdown") else []
