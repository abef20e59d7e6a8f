// Records as maps: particles that move, bounce and are replaced.
let seed = 7;

function random(n) {
  seed = (seed * 1103515 + 12345) & 0xFFFFFF;
  return seed % n;
}

function particle() {
  return {
    x: random(1000),
    y: random(1000),
    dx: random(9) - 4.5,
    dy: random(9) - 4.5,
    age: 0,
    kind: random(3) === 0 ? "heavy" : "light",
  };
}

function move(p, position, speed) {
  const next = p[position] + p[speed];
  if (next < 0 || next > 1000) p[speed] = -p[speed];
  else p[position] = next;
}

function step(p) {
  move(p, "x", "dx");
  move(p, "y", "dy");
  p.age += p.kind === "heavy" ? 3 : 2;
}

const all = Array.from({ length: 2000 }, particle);
for (let round = 0; round < 5000; round++) {
  for (let i = 0; i < all.length; i++) {
    const p = all[i];
    step(p);
    if (p.age > 200) all[i] = particle();
  }
}
console.log(all.reduce((sum, p) => sum + Math.floor(p.x + p.y), 0));
