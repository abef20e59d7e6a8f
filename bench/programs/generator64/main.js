// 64-bit arithmetic: a linear congruential generator and a xorshift, with state kept in variables.
const DRAWS = 80000000;

let congruentialState = 2031n;
let xorshiftState = 0x0123456789ABCDEFn;

function congruential() {
  congruentialState =
    BigInt.asUintN(64, congruentialState * 6364136223846793005n + 1442695040888963407n);
  return congruentialState;
}

function xorshift() {
  let x = xorshiftState;
  x = BigInt.asUintN(64, x ^ (x << 13n));
  x = BigInt.asUintN(64, x ^ (x >> 7n));
  x = BigInt.asUintN(64, x ^ (x << 17n));
  xorshiftState = x;
  return x;
}

let total = 0;
for (let i = 0; i < DRAWS; i++) total += Number(congruential() >> 48n);
console.log(total);
total = 0;
for (let i = 0; i < DRAWS; i++) total += Number(xorshift() & 0xFFFFn);
console.log(total);
console.log(String(congruentialState));
console.log(String(xorshiftState));
