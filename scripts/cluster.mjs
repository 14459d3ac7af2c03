// A real Flink session cluster on this machine: a JobManager and two TaskManagers, each a process, on loopback only.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, mkdirSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { jars, javaClasspath } from './jvm.mjs';
import { claimPort, LOOPBACK } from './ports.mjs';

const START_TIMEOUT_MS = 120_000;
const OPENED_PACKAGES = [
  'java.lang',
  'java.net',
  'java.io',
  'java.nio',
  'sun.nio.ch',
  'java.util',
  'java.util.concurrent',
  'java.util.concurrent.atomic',
];

function configurationOf(folder, restPort, rpcPort, slots) {
  return {
    'rest.address': LOOPBACK,
    'rest.bind-address': LOOPBACK,
    'rest.port': restPort,
    'jobmanager.rpc.address': LOOPBACK,
    'jobmanager.bind-host': LOOPBACK,
    'jobmanager.rpc.port': rpcPort,
    'taskmanager.host': LOOPBACK,
    'taskmanager.bind-host': LOOPBACK,
    'taskmanager.numberOfTaskSlots': slots,
    'taskmanager.load-balance.mode': 'SLOTS',
    'parallelism.default': 2,
    'io.tmp.dirs': folder,
    'web.tmpdir': folder,
    // A distribution's scripts work these out from the size of the process.
    'taskmanager.cpu.cores': slots,
    'taskmanager.memory.task.heap.size': '768m',
    'taskmanager.memory.task.off-heap.size': '0m',
    'taskmanager.memory.framework.heap.size': '128m',
    'taskmanager.memory.framework.off-heap.size': '128m',
    'taskmanager.memory.network.min': '128m',
    'taskmanager.memory.network.max': '128m',
    'taskmanager.memory.managed.size': '64m',
    'taskmanager.memory.jvm-metaspace.size': '256m',
    'taskmanager.memory.jvm-overhead.min': '192m',
    'taskmanager.memory.jvm-overhead.max': '192m',
    // On one machine a lost process can be missed sooner, and figures shown sooner, than Flink's defaults have it.
    'heartbeat.interval': '1 s',
    'heartbeat.timeout': '30 s',
    'metrics.fetcher.update-interval': '500 ms',
    'web.refresh-interval': '200 ms',
  };
}

export class LocalCluster {
  folder = mkdtempSync(join(tmpdir(), 'flink-cluster-'));
  url = '';
  taskManagers = [];
  #processes = [];
  #classpath = '';

  /** `classpath` is that of another version of Flink. */
  static async start({ port = 0, taskManagers = 2, slots = 4, classpath } = {}) {
    const [restPort, rpcPort] = [await claimPort(port), await claimPort(0)];
    if (!classpath) javaClasspath();
    const cluster = new LocalCluster();
    cluster.#classpath = classpath ?? jars();
    cluster.url = `http://${LOOPBACK}:${restPort}`;
    mkdirSync(join(cluster.folder, 'tmp'));
    const entries = Object.entries(configurationOf(join(cluster.folder, 'tmp'), restPort, rpcPort, slots));
    writeFileSync(
      join(cluster.folder, 'config.yaml'),
      entries.map(([name, value]) => `${name}: ${JSON.stringify(value)}\n`).join(''),
    );
    process.on('exit', cluster.#kill);
    cluster.jobManager = cluster.#launch('jobmanager', 'entrypoint.StandaloneSessionClusterEntrypoint', {});
    // A TaskManager that finds no JobManager waits ten seconds before it looks again.
    await cluster.#waitFor(cluster.jobManager, () => true);
    await Promise.all(Array.from({ length: taskManagers }, () => cluster.addTaskManager()));
    return cluster;
  }

  #launch(name, mainClass, options) {
    const log = join(this.folder, `${name}.log`);
    const output = openSync(log, 'w');
    const args = [
      ...OPENED_PACKAGES.map((opened) => `--add-opens=java.base/${opened}=ALL-UNNAMED`),
      ...['-Xmx1g', `-Dlog.file=${log}`, '-Dorg.slf4j.simpleLogger.showDateTime=true', '-cp', this.#classpath],
      ...[`org.apache.flink.runtime.${mainClass}`, '--configDir', this.folder],
      ...Object.entries(options).flatMap(([option, value]) => ['-D', `${option}=${value}`]),
    ];
    const child = spawn('java', args, { cwd: this.folder, stdio: ['ignore', output, output] });
    closeSync(output);
    this.#processes.push(child);
    return Object.assign(child, { name, log, exited: once(child, 'exit') });
  }

  async rest(path, body) {
    const response = await fetch(this.url + path, body && { method: 'POST', body: JSON.stringify(body) });
    return response.json();
  }

  async #waitFor(child, isReady) {
    for (
      const deadline = Date.now() + START_TIMEOUT_MS;
      Date.now() < deadline && child.exitCode === null;
      await setTimeout(200)
    ) {
      const { taskmanagers } = await this.rest('/taskmanagers').catch(() => ({}));
      if (taskmanagers && isReady(taskmanagers)) return;
    }
    throw new Error(`The ${child.name} did not start:\n${readFileSync(child.log, 'utf8').slice(-4000)}`);
  }

  /** Resolves to its process once it has joined. */
  async addTaskManager(options = {}) {
    const name = `taskmanager-${this.#processes.length}`;
    const child = this.#launch(name, 'taskexecutor.TaskManagerRunner', { 'taskmanager.resource-id': name, ...options });
    this.taskManagers.push(child);
    await this.#waitFor(child, (joined) => joined.some(({ id }) => id === name));
    return child;
  }

  #kill = () => {
    for (const child of this.#processes) child.kill('SIGKILL');
    rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
  };

  async stop() {
    process.off('exit', this.#kill);
    this.#kill();
    await Promise.all(this.#processes.map(({ exited }) => exited));
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(0));
  try {
    const cluster = await LocalCluster.start({ port: Number(process.argv[2] ?? 8081) });
    console.log(
      `Flink is at ${cluster.url}, with 2 TaskManagers of 4 slots. Its logs are in ${cluster.folder}. Ctrl-C stops it.`,
    );
    await cluster.jobManager.exited;
    throw new Error(`The JobManager has ended:\n${readFileSync(cluster.jobManager.log, 'utf8').slice(-4000)}`);
  } catch (error) {
    console.error(error.message);
    process.exit(1);
  }
}
