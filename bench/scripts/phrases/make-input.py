# Prose in a made-up language, whose words follow Zipf's law roughly.
import random

rng = random.Random(28)
syllables = "an be cor di el fa gon hu is jo lem mo nur op qui ra sel tu".split()
words = ["".join(rng.choices(syllables, k=rng.randint(1, 4))) for _ in range(40_000)]
for _ in range(80_000):
    line = [words[int(len(words) ** rng.random()) - 1] for _ in range(rng.randint(6, 14))]
    print(" ".join(line).capitalize() + rng.choice([".", ",", "?", ""]))
