"""A real webhook receiver and a real mail server, on loopback."""

import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

from tests.service.parts import free_port


class Webhook:
    def __init__(self):
        self.received, self.status = [], 200
        webhook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = json.loads(self.rfile.read(int(self.headers["content-length"])))
                if (status := webhook.status) == 200:
                    webhook.received.append(body)
                self.send_response(status)
                self.end_headers()

            def log_message(self, *arguments):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"json://127.0.0.1:{self._server.server_port}/hook"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()


class Mailbox:
    def __init__(self):
        self.received = []
        port = free_port()
        self._controller = Controller(self, "127.0.0.1", port, server_hostname="localhost")
        self._controller.start()
        self.url = f"mailto://127.0.0.1:{port}?from=monitor@example.com&to=risk@example.com"

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.received.append(message)
        return "250 OK"

    def close(self):
        self._controller.stop()
