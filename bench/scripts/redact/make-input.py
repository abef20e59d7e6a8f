# A mail server's log, with addresses and times in free text.
import random

rng = random.Random(29)
for number in range(200_000):
    address = ".".join(str(rng.randint(1, 254)) for _ in range(4))
    user = f"{rng.choice(['ada', 'chen', 'farid.b'])}{rng.randint(1, 999)}@example.org"
    event = rng.choice([
        f"connect from unknown[{address}]",
        f"message accepted for <{user}>,   size={rng.randint(300, 90000)}",
        f"ERROR: delivery to {user} via {address} timed out",
        "queue run finished, nothing to do",
    ])
    day = f"2031-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"
    print(f"{day} {number // 3600 % 24:02}:{number // 60 % 60:02} mail[{number % 977}]: {event}")
