// Hashing: a checksum over bytes, and a map with integer keys that come and go.
const TABLE = Int32Array.from({ length: 256 }, (_, c) => {
  for (let i = 0; i < 8; i++) c = c & 1 ? (c >>> 1) ^ 0xEDB88320 : c >>> 1;
  return c;
});

function crc(n) {
  let c = -1;
  for (let i = 0; i < 4; i++) c = TABLE[(c ^ (n >>> (i * 8))) & 255] ^ (c >>> 8);
  return c >>> 0;
}

const counts = new Map();
let removed = 0;
for (let i = 0; i < 6000000; i++) {
  const key = crc(i) % 50021 * 1009;
  const seen = counts.get(key);
  if (seen === undefined) {
    counts.set(key, 1);
  } else if (seen === 5) {
    counts.delete(key);
    removed++;
  } else {
    counts.set(key, seen + 1);
  }
}
console.log(counts.size);
console.log(removed);
