# A log whose columns are aligned with spaces, and end in pairs of keys and values.
import random

rng = random.Random(24)
second = 0
for _ in range(300_000):
    second += rng.random() < 0.3
    level = rng.choice(["INFO"] * 6 + ["DEBUG", "WARNING"])
    user = f"u{int(rng.random() ** 2 * 20_000)}"
    page = rng.choice(["home", "search", "cart", "help"])
    print(f"{second:8} {level:<8} user={user} page=/{page} bytes={rng.randint(200, 9000)}")
