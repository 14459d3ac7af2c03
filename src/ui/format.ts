import { formatSize } from '../base/units.js';

export function count(value: number): string {
  const [unit, suffix] =
    value >= 999.5e6 ? [1e9, 'G'] : value >= 999.5e3 ? [1e6, 'M'] : value >= 1e4 ? [1e3, 'k'] : [1, ''];
  return unit === 1 ? String(Math.round(value)) : `${Number((value / unit).toPrecision(3))}${suffix}`;
}

export function size(bytes: number): string {
  return formatSize(Math.round(bytes)).replace(/(?<=\d)(?=[A-Z])/, ' ');
}

export function percent(share: number): string {
  return `${Math.round(100 * share)}%`;
}

export function duration(ms: number): string {
  if (ms < 1000) return `${Math.round(ms)} ms`;
  return ms < 120_000
    ? `${(ms / 1000).toFixed(1)} s`
    : `${Math.floor(ms / 60_000)} min ${Math.floor(ms / 1000) % 60} s`;
}

/** Small event times are seldom dates. */
export function eventTime(time: number | null): string {
  if (time === null) return '–';
  return Math.abs(time) < 1e11
    ? String(time)
    : (new Date(time).toJSON()?.replace('T', ' ').replace('Z', '') ?? String(time));
}

export function shortened(text: string, length: number): string {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}
