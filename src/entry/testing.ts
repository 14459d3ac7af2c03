export { type ManualClock, manualClock } from '../testing/manual-clock.js';
export { elapse, failure, type Marker, testSource, watermark } from '../testing/test-source.js';
