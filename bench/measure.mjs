import { spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';

const POLL_MS = 20;

/** The kernel's own high-water mark, so only a peak in the last poll interval can be missed. Linux only. */
export function peakResidentMb(pid) {
  try {
    return (Number(/VmHWM:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024) / 1e6;
  } catch {
    return 0;
  }
}

/** Wall time and peak resident memory of a whole process. */
export function measureProcess([command, ...args], env = {}) {
  return new Promise((resolve, reject) => {
    const startMs = performance.now();
    const child = spawn(command, args, { stdio: ['ignore', 'inherit', 'pipe'], env: { ...process.env, ...env } });
    let errors = '';
    let peakMb = 0;
    child.stderr.on('data', (text) => {
      errors += text;
    });
    const poll = setInterval(() => {
      peakMb = Math.max(peakMb, peakResidentMb(child.pid));
    }, POLL_MS);
    child.on('error', reject).on('close', (code) => {
      clearInterval(poll);
      if (code === 0) resolve({ seconds: (performance.now() - startMs) / 1000, peakMb });
      else reject(new Error(`${command} ${args.join(' ')} exited with ${code}:\n${errors}`));
    });
  });
}

export function median(values) {
  const sorted = values.toSorted((left, right) => left - right);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** A Markdown table, so that it can go into the docs as it is. */
export function printTable(header, rows) {
  const widths = header.map((_, column) => Math.max(...[header, ...rows].map((row) => String(row[column]).length)));
  const line = (cells) => `| ${cells.map((cell, column) => String(cell).padEnd(widths[column])).join(' | ')} |`;
  console.log(['', line(header), line(widths.map((width) => '-'.repeat(width))), ...rows.map(line)].join('\n'));
}
