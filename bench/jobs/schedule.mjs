import { strictEqual } from 'node:assert';
import { LogicalTopology, PipelinedRegionStrategy } from 'millrace/scheduler';

const [parallelism, type] = [Number(process.argv[2]), process.argv[3]];
const strategy = new PipelinedRegionStrategy(
  new LogicalTopology([{ parallelism }, { parallelism }], [{ from: 0, to: 1, type }]).expand(),
);
let started = 0;
for (let ready = strategy.takeReady(); ready.length > 0; ready = strategy.takeReady()) {
  for (const subtask of ready.flat()) {
    strategy.markRunning(subtask);
    strategy.markFinished(subtask);
    started++;
  }
}
strictEqual(started, 2 * parallelism);
