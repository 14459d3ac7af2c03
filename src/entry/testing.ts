export { type ManualClock, manualClock } from '../testing/manual-clock.js';
export { type Baseline, delay, type SimulationOptions, type SimulationResult, simulate } from '../testing/simulate.js';
export { type Fault, SimulationError } from '../testing/simulation.js';
export { elapse, failure, type Marker, testSource, watermark } from '../testing/test-source.js';
