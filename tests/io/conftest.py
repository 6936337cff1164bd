from tests.io.bucket import bucket, flag_only, moto

__all__ = ["bucket", "flag_only", "moto"]
