# A service's log, with one JSON object on each line.
import json
import random

rng = random.Random(22)
for number in range(150_000):
    print(json.dumps({
        "id": number,
        "level": rng.choice(["info"] * 4 + ["warn", "error"]),
        "service": rng.choice(["cart", "search", "login", "mail"]),
        "millis": round(rng.expovariate(0.02) + 0.01, 2),
        "user": {"name": f"user{rng.randint(1, 9000)}", "admin": rng.random() < 0.1},
        "message": rng.choice(["request served", 'could not open "settings"', "slow\tquery"]),
        "tags": rng.sample(["eu", "us", "beta", "mobile", "retry"], rng.randint(0, 3)),
    }))
