// Graph search: Dijkstra's algorithm, with a binary heap of [distance, node] pairs.
const NODES = 20000;
const edges = Array.from({ length: NODES }, (_, n) =>
  [1, 2, 3, 4, 5].map(k => [(n * k * k * 7 + k) % NODES, (n + k) * 13 % 97 + 1]));

function enqueue(heap, item) {
  let child = heap.push(item) - 1;
  while (child > 0) {
    const parent = (child - 1) >> 1;
    if (heap[parent][0] <= item[0]) break;
    heap[child] = heap[parent];
    child = parent;
  }
  heap[child] = item;
}

function dequeue(heap) {
  const first = heap[0];
  const last = heap.pop();
  if (heap.length === 0) return first;
  let hole = 0;
  while (hole * 2 + 1 < heap.length) {
    let child = hole * 2 + 1;
    if (child + 1 < heap.length && heap[child + 1][0] < heap[child][0]) child++;
    if (heap[child][0] >= last[0]) break;
    heap[hole] = heap[child];
    hole = child;
  }
  heap[hole] = last;
  return first;
}

function distances(source) {
  const best = new Array(NODES).fill(-1);
  const heap = [[0, source]];
  while (heap.length > 0) {
    const [distance, node] = dequeue(heap);
    if (best[node] >= 0) continue;
    best[node] = distance;
    for (const edge of edges[node]) {
      if (best[edge[0]] < 0) enqueue(heap, [distance + edge[1], edge[0]]);
    }
  }
  return best;
}

let total = 0;
for (let source = 0; source < 40; source++) total += distances(source).reduce((a, b) => a + b, 0);
console.log(total);
