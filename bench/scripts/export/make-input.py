# Orders as comma-separated values, with a header.
import random

rng = random.Random(30)
print("id,customer,city,item,count,price")
for number in range(200_000):
    customer, item = f"c{rng.randint(1, 30_000)}", f"part {rng.randint(1, 900)}"
    city = rng.choice(["Berlin", "São Paulo", "Austin", "Pune"])
    print(f"{number},{customer},{city},{item},{rng.randint(1, 9)},{rng.uniform(1, 400):.2f}")
