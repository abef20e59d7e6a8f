// Errors: a million throws, each caught two calls up, among as many calls that return.
function checked(n) {
  if (n % 2 === 1) throw n % 1000;
  return n % 7;
}

const doubled = n => checked(n) * 2;

let returned = 0;
let caught = 0;
for (let n = 0; n < 2000000; n++) {
  try {
    returned += doubled(n);
  } catch (code) {
    caught += code;
  }
}
console.log(returned);
console.log(caught);
