// Text: build a document piece by piece, then scan it a character at a time.
const PIECES = "let x1 = ( alpha + 42 ) * beta ; if gamma < 7 then print delta".split(" ");

function document(n) {
  let s = "";
  for (let i = 0; i < 3000; i++) s += PIECES[(i * i + n) % PIECES.length] + " ";
  return s;
}

function isLetter(c) {
  const code = c.charCodeAt(0);
  return code >= 97 && code <= 122;
}

function scan(s) {
  let score = 0;
  let pos = 0;
  while (pos < s.length) {
    const c = s[pos];
    if (isLetter(c)) {
      const start = pos;
      while (s[pos] !== " ") pos++;
      score += s.slice(start, pos) === "alpha" ? 5 : 1;
    } else {
      if (c === "(" || c === ")") score += 2;
      pos++;
    }
  }
  return score;
}

let total = 0;
for (let n = 0; n < 1500; n++) total += scan(document(n));
console.log(total);
