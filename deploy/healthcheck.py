"""The image's health check: exits with 0 if $HEALTHCHECK_URL answers with 200."""

import os
import ssl
import sys
from urllib.request import HTTPSHandler, ProxyHandler, build_opener

# The server's certificate will not name 127.0.0.1, and nothing secret is sent.
tls = ssl.create_default_context()
tls.check_hostname, tls.verify_mode = False, ssl.CERT_NONE
opener = build_opener(ProxyHandler({}), HTTPSHandler(context=tls))
try:
    opener.open(os.environ["HEALTHCHECK_URL"], timeout=8).close()
except OSError as error:
    sys.exit(str(error))
