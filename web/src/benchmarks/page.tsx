import { useState } from 'preact/hooks';
import recorded from '../../../bench/recorded.json';
import type { RuntimeResults, SuiteResult } from '../../../bench/suites/suite.js';

const RECORDED = recorded as unknown as readonly RuntimeResults[];

function time(nanoseconds: number): string {
  return nanoseconds < 1000
    ? `${Number(nanoseconds.toPrecision(3))} ns`
    : `${Number((nanoseconds / 1000).toPrecision(3))} µs`;
}

/** The bars of one runtime share a scale; runtimes may have had different hardware. */
function Chart({
  title,
  runs,
}: {
  readonly title: string;
  readonly runs: readonly Pick<RuntimeResults, 'runtime' | 'results'>[];
}) {
  const rows = runs.flatMap(({ runtime, results }) =>
    results.filter((result) => result.title === title).map(({ nanoseconds }) => ({ runtime, nanoseconds })),
  );
  return (
    <section class="card chart">
      <h3>{title}</h3>
      <table>
        {rows.map(({ runtime, nanoseconds }) => (
          <tbody key={runtime}>
            {Object.entries(nanoseconds).map(([name, own], index, all) => (
              <tr key={name} class={index === 0 ? 'ours' : ''}>
                {index === 0 && (
                  <th scope="rowgroup" rowSpan={all.length}>
                    {runtime}
                  </th>
                )}
                <td>{name}</td>
                <td class="bar">
                  <span style={{ width: `${(100 * own) / Math.max(...Object.values(nanoseconds))}%` }} />
                </td>
                <td>{time(own)}</td>
              </tr>
            ))}
          </tbody>
        ))}
      </table>
    </section>
  );
}

export function BenchmarksPage() {
  const [results, setResults] = useState<readonly SuiteResult[]>([]);
  const [worker, setWorker] = useState<Worker>();
  const [problem, setProblem] = useState<string>();
  const runs = [{ runtime: 'This browser', results }, ...RECORDED];
  const titles = [...new Set([...RECORDED, { results }].flatMap((run) => run.results.map(({ title }) => title)))];
  const isWholeJob = (title: string) => Number(title.startsWith('whole job'));

  function stop(running: Worker, error?: string): void {
    running.terminate();
    setWorker(undefined);
    setProblem(error);
  }

  function start(): void {
    const started = new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' });
    started.onmessage = ({ data }) =>
      data?.title ? setResults((earlier) => [...earlier, data]) : stop(started, data?.error);
    started.onerror = ({ message }) => stop(started, message);
    setResults([]);
    setProblem(undefined);
    setWorker(started);
  }

  return (
    <div class="stack">
      <section class="card">
        <h2>Benchmarks</h2>
        <p class="muted">
          Millrace's WebAssembly beside plain JavaScript and other libraries, on one thread. Each figure is a median for
          one string, key or row, so shorter is better. Compare bars within a runtime: each has its own scale.
        </p>
        <div class="row">
          <button type="button" class="primary" onClick={worker ? () => stop(worker) : start}>
            {worker ? 'Stop' : 'Run in this browser'}
          </button>
          {worker && <progress aria-label="Suites done" value={results.length} max={titles.length} />}
          <span role="status">
            {worker || results.length > 0
              ? `${results.length} of ${titles.length} suites done.`
              : 'It takes about a minute.'}
          </span>
        </div>
        {problem && <pre role="alert">{problem}</pre>}
        <ul class="runtimes muted">
          {results.length > 0 && (
            <li>
              <strong>This browser</strong>: {navigator.userAgent}, {navigator.hardwareConcurrency} cores
            </li>
          )}
          {RECORDED.map(({ runtime, version, hardware, date }) => (
            <li key={runtime}>
              <strong>
                {runtime} {version}
              </strong>
              : {hardware}, recorded {date}
            </li>
          ))}
        </ul>
      </section>
      <div class="charts">
        {titles
          .sort((one, other) => isWholeJob(other) - isWholeJob(one))
          .map((title) => (
            <Chart key={title} title={title} runs={runs} />
          ))}
      </div>
    </div>
  );
}
