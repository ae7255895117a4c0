from tests.service.fixtures import held_fit, service, settings

__all__ = ["held_fit", "service", "settings"]
