// What the bridge's launch.cjs loads on a TaskManager.
import { describeFailure } from '../cli/failure.js';
import { serveSubtask } from '../flink/node/main.js';

export function serve(socketPath: string, folder: string): Promise<void> {
  return serveSubtask(socketPath, folder, describeFailure);
}
