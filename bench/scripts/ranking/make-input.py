# A table of results, separated by tabs.
import random

rng = random.Random(27)
given = ["Ada", "Björn", "Chen", "Dmitri", "Éva", "Farid", "Grace", "Hana"]
parts = ["ber", "g", "son", "ova", "ski", "ma", "ki", "ton", "ller", "ez"]
for number in range(300_000):
    name = f"{rng.choice(given)} {''.join(rng.choices(parts, k=3)).capitalize()}"
    club, points, seconds = rng.randint(1, 400), rng.randint(0, 5000), rng.uniform(60, 900)
    print(f"{number}\t{name}\tclub-{club}\t{points}\t{seconds:.2f}")
