// Posts each suite's result, and then null.
import { measureSuites } from '../../../bench/suites/measure.js';

try {
  for await (const result of measureSuites()) postMessage(result);
  postMessage(null);
} catch (error) {
  postMessage({ error: String(error) });
}
