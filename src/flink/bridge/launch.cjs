// The first thing that a subtask's Node runs. Old versions must be able to read it, to say that they are too old.
const [major, minor] = process.versions.node.split('.').map(Number);
if (major < 20 || (major === 20 && minor < 19)) {
  console.error(`Node is version ${process.versions.node}. Install 20.19 or later on every TaskManager.`);
  process.exit(78);
}

const { isMainThread, Worker, workerData } = require('node:worker_threads');

function removeFolder() {
  require('node:fs').rmSync(__dirname, { recursive: true, force: true });
}

if (isMainThread) {
  process.setSourceMapsEnabled(true);
  process.on('exit', removeFolder);
  new Worker(__filename, { workerData: process.ppid }).unref();
  import('./engine/flink-subtask.js').then(({ serve }) => serve(process.argv[2], __dirname));
} else {
  // If its TaskManager is killed, the process ends with its socket. This is for one that is stuck in a function.
  const isOrphan = () => {
    try {
      return !process.kill(workerData, 0) || process.ppid !== workerData;
    } catch {
      return true;
    }
  };
  const end = () => {
    removeFolder();
    process.kill(process.pid, 'SIGKILL');
  };
  setInterval(() => isOrphan() && setTimeout(end, 3000), 1000);
}
