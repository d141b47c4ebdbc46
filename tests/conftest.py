from hypothesis import HealthCheck, settings

# Seeded, and without a deadline, since the first example compiles.
settings.register_profile(
    "firedask",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=150,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("firedask")
