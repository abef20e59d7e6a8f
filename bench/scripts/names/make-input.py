# An untidy list of names and addresses, with repeats.
import random

rng = random.Random(25)
given = ["Ada", "Björn", "Chen", "Dmitri", "Éva", "Farid", "Grace", "Hana"]
parts = ["ber", "g", "son", "ova", "ski", "ma", "ki", "ton", "ller", "ez"]
for _ in range(400_000):
    family = "".join(rng.choices(parts, k=rng.randint(2, 4))).capitalize()
    address = f"{family}{rng.randint(1, 40)}@{rng.choice(['example.org', 'EXAMPLE.COM'])}"
    print(f"{' ' * rng.randint(0, 2)}{rng.choice(given)} {family} <{address}>")
