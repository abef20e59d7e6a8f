# Sales as comma-separated values, with a header.
import random

rng = random.Random(21)
regions = ["north", "south", "east", "west", "Île-de-France"]
print("day,region,product,units,price")
for _ in range(400_000):
    day = f"2031-{rng.randint(1, 12):02}-{rng.randint(1, 28):02}"
    product = f"item-{int(rng.random() ** 2 * 3000)}"
    print(f"{day},{rng.choice(regions)},{product},{rng.randint(1, 40)},{rng.uniform(1, 90):.2f}")
