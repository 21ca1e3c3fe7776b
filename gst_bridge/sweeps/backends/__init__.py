"""The places where a sweep's shots are taken."""
