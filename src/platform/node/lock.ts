// Node has no file locks. Each run that wants a folder puts a file of its own in it, and then looks for
// those of others: of two that come at once, at least one sees the other. A file counts while its process lives.

import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { sleep } from '../../base/clock.js';
import { crc32OfText } from '../../base/crc32.js';
import { systemClock } from '../../base/system-clock.js';
import { uniqueName } from '../unique-name.js';
import { fs } from './builtins.js';
import { foldersToSync, syncFolders } from './durability.js';
import { codeOf, writeError } from './file-errors.js';

const LOCK_NAME = /^lock-(\d+)-(\d+)-([\da-f]+)-[\da-f]+$/;
/** A process on another machine or in another container cannot be asked, so it shows that it lives by touching its file. */
const HEARTBEAT_MS = 1000;
const SILENCE_MS = 10 * HEARTBEAT_MS;
/** Two that came at once both step back, and try again after a random pause. */
const ATTEMPTS = 4;
const LONGEST_PAUSE_MS = 60;

function delay(ms: number): Promise<void> {
  return sleep(systemClock(), ms);
}

function orNothing(read: () => string): string {
  try {
    return read();
  } catch {
    return '';
  }
}

/** Tells apart the places within which process ids mean the same. */
function placeOfProcesses(): string {
  return crc32OfText(
    hostname() +
      orNothing(() => fs.readFileSync('/proc/sys/kernel/random/boot_id', 'utf8')) +
      orNothing(() => fs.readlinkSync('/proc/self/ns/pid')),
  );
}

/** Where the system says so. With the start, a process is not taken for an earlier one that had its id. */
function statusOf(pid: number): { readonly isZombie: boolean; readonly start: string } {
  const fields = orNothing(() => fs.readFileSync(`/proc/${pid}/stat`, 'utf8'))
    .replace(/^.*\) /s, '')
    .split(' ');
  return { isZombie: fields[0] === 'Z', start: fields[19] ?? '0' };
}

function isRunning(pid: number, start: string): boolean {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (codeOf(error) === 'ESRCH') return false;
  }
  const status = statusOf(pid);
  return !status.isZombie && (status.start === start || status.start === '0');
}

/** Clocks differ between machines, so it watches the time move instead of reading it. */
async function isTouched(path: string): Promise<boolean> {
  const touchedAt = () => fs.statSync(path, { throwIfNoEntry: false })?.mtimeMs;
  const first = touchedAt();
  for (
    let waitedMs = 0;
    waitedMs < SILENCE_MS && first !== undefined && touchedAt() === first;
    waitedMs += HEARTBEAT_MS / 4
  )
    await delay(HEARTBEAT_MS / 4);
  return touchedAt() !== undefined && touchedAt() !== first;
}

/** A killed run could not remove its spill files either. */
function removeLeftovers(pid: number, parents: readonly string[]): void {
  // Another process may have its id by now.
  if (isRunning(pid, statusOf(pid).start)) return;
  for (const parent of parents) {
    try {
      for (const name of fs.readdirSync(parent))
        if (name.startsWith(`.millrace-${pid}-`)) fs.rmSync(join(parent, name), { recursive: true, force: true });
    } catch {
      // They do no harm beyond the space that they take.
    }
  }
}

async function hasLiveRival(
  folder: string,
  own: string,
  place: string,
  onDead: (pid: number) => void,
): Promise<boolean> {
  for (const name of fs.readdirSync(folder)) {
    const [, pid, start, itsPlace] = LOCK_NAME.exec(name) ?? [];
    if (pid === undefined || name === own) continue;
    if (itsPlace === place ? isRunning(Number(pid), start) : await isTouched(join(folder, name))) return true;
    fs.rmSync(join(folder, name), { force: true });
    if (itsPlace === place) onDead(Number(pid));
  }
  return false;
}

export async function lock(folder: string, temporaryParent?: string): Promise<(() => Promise<void>) | undefined> {
  const place = placeOfProcesses();
  const name = `lock-${process.pid}-${statusOf(process.pid).start}-${place}-${uniqueName()}`;
  const path = join(folder, name);
  const created = foldersToSync(path);
  const heartbeat = setInterval(() => fs.utimes(path, new Date(), new Date(), () => {}), HEARTBEAT_MS).unref();
  const release = async () => {
    clearInterval(heartbeat);
    fs.rmSync(path, { force: true });
  };
  try {
    fs.mkdirSync(folder, { recursive: true });
    await syncFolders(created);
    for (let attempt = 1; attempt <= ATTEMPTS; attempt++) {
      fs.writeFileSync(path, '');
      if (
        !(await hasLiveRival(folder, name, place, (pid) =>
          removeLeftovers(pid, [tmpdir(), temporaryParent ?? []].flat()),
        ))
      )
        return release;
      fs.rmSync(path);
      await delay(Math.random() * LONGEST_PAUSE_MS);
    }
  } catch (error) {
    await release().catch(() => {});
    throw writeError(folder, error);
  }
  await release();
  return undefined;
}
