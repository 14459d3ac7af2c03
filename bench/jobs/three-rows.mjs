// Prints how many milliseconds the first `collect` of a process takes.
import { agg, collect } from 'millrace';

const rows = ['Oslo', 'Lima', 'Oslo'].map((city) => ({ city }));
const startMs = performance.now();
const counts = await collect((flow) => flow.from(rows).keyBy('city').aggregate({ sales: agg.count() }));
if (counts.length !== 2) throw new Error(`There should be two cities, not ${counts.length}.`);
console.log(performance.now() - startMs);
