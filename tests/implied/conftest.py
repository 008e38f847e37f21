from tests.service.conftest import broker, start

__all__ = ["broker", "start"]
