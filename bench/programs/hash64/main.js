// 64-bit arithmetic: the FNV-1a hashes of many strings, each hash starting from the one before.
const OFFSET_BASIS = 0xCBF29CE484222325n;
const PRIME = 0x100000001B3n;
const ROUNDS = 1500;

function fnv1a(hash, s) {
  for (let i = 0; i < s.length; i++) {
    hash = BigInt.asUintN(64, (hash ^ BigInt(s.charCodeAt(i))) * PRIME);
  }
  return hash;
}

const paths = [];
for (let n = 1; n <= 2000; n++) paths.push(`/warehouse/aisle-${n % 97}/items/${n * n}/description`);
const buckets = new Array(256).fill(0);
let hash = OFFSET_BASIS;
for (let round = 0; round < ROUNDS; round++) {
  for (const path of paths) {
    hash = fnv1a(hash, path);
    buckets[Number(hash >> 56n)]++;
  }
}
console.log(String(hash));
console.log(Math.max(...buckets));
