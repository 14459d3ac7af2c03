/** A directed graph as two parallel lists. */
export class Links {
  readonly from: number[] = [];
  readonly to: number[] = [];

  add(from: number, to: number): void {
    this.from.push(from);
    this.to.push(to);
  }
}

/**
 * Numbers each node's strongly connected component, by Tarjan's method without recursion. A
 * component that leads to another has the higher number.
 */
export function stronglyConnected(nodeCount: number, links: Links): Int32Array {
  // Each node's links form a list through `nextLink`, which the search consumes.
  const firstLink = new Int32Array(nodeCount).fill(-1);
  const nextLink = links.from.map((node, link) => {
    const previous = firstLink[node];
    firstLink[node] = link;
    return previous;
  });
  const component = new Int32Array(nodeCount).fill(-1);
  const order = new Int32Array(nodeCount).fill(-1);
  const lowest = new Int32Array(nodeCount);
  const unassigned: number[] = [];
  let [visited, components] = [0, 0];
  for (let root = 0; root < nodeCount; root++) {
    for (const path = order[root] < 0 ? [root] : []; path.length > 0; ) {
      const node = path[path.length - 1];
      if (order[node] < 0) {
        order[node] = visited;
        lowest[node] = visited++;
        unassigned.push(node);
      }
      const link = firstLink[node];
      if (link >= 0) {
        const target = links.to[link];
        if (order[target] < 0) {
          path.push(target);
          continue;
        }
        if (component[target] < 0) lowest[node] = Math.min(lowest[node], lowest[target]);
        firstLink[node] = nextLink[link];
        continue;
      }
      path.pop();
      if (lowest[node] < order[node]) continue;
      while (component[node] < 0) component[unassigned.pop() as number] = components;
      components++;
    }
  }
  return component;
}
