# Readings of weather stations, one on each line.
import random

rng = random.Random(26)
parts = ["Al", "ber", "Cas", "dor", "É", "fjord", "Gua", "ham", "i", "ville", "ton", " Bay"]
stations = ["".join(rng.choices(parts, k=rng.randint(2, 5))).strip() for _ in range(3000)]
for _ in range(1_000_000):
    print(f"{rng.choice(stations)};{rng.gauss(12, 9):.1f}")
