// Grids: Conway's Life on a torus, with a new list of rows for each generation.
const SIDE = 96;

function grid(cell) {
  const rows = [];
  for (let y = 0; y < SIDE; y++) {
    const row = [];
    for (let x = 0; x < SIDE; x++) row.push(cell(x, y));
    rows.push(row);
  }
  return rows;
}

function neighbours(rows, x, y) {
  let n = 0;
  for (let i = -1; i <= 1; i++) {
    const row = rows[(y + i + SIDE) % SIDE];
    for (let j = -1; j <= 1; j++) n += row[(x + j + SIDE) % SIDE];
  }
  return n - rows[y][x];
}

function generation(rows) {
  return grid((x, y) => {
    const n = neighbours(rows, x, y);
    return n === 3 || (n === 2 && rows[y][x] === 1) ? 1 : 0;
  });
}

let rows = grid((x, y) => ((x * x + y * 7 + x * y) % 5 < 2 ? 1 : 0));
for (let i = 0; i < 1000; i++) rows = generation(rows);
console.log(rows.flat().reduce((a, b) => a + b, 0));
