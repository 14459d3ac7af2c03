import type { JobHandle } from 'millrace';
import { useEffect, useState } from 'preact/hooks';
import { Choice } from '../choice.js';
import { FilePicker } from '../file-picker.js';
import { toProblem } from '../jobs/start-code.js';
import { fileAt, ROOT, remove } from '../jobs/storage.js';
import { useJob } from '../jobs/use-job.js';
import { Lines, megabytes, ResultFile } from '../result-file.js';
import { Visualizer } from '../visualizer.js';
import { type Preview, previewOf } from './preview.js';
import { codeOf, type Query } from './query.js';

const FOLDER = `${ROOT}/file`;
const OUTPUT = `${FOLDER}/result.csv`;
const MEASURES = [
  ['none', 'nothing else'],
  ['sum', 'the sum'],
  ['avg', 'the average'],
  ['min', 'the lowest'],
  ['max', 'the highest'],
  ['countDistinct', 'the distinct values'],
] as const;
const REFRESH_MS = 200;

function PreviewTable({ file, columns, rows, warnings }: Preview) {
  return (
    <section class="card">
      <h2>
        {file.name}{' '}
        <span class="muted">
          {megabytes(file.size)}, {columns.length} columns
        </span>
      </h2>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it */}
      <section class="scroller" aria-label="First rows" tabIndex={0}>
        <table>
          <thead>
            <tr>
              {columns.map(({ name, type }) => (
                <th key={name} scope="col">
                  {name} <small>{type}</small>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.map((row, index) => (
              <tr key={index}>
                {columns.map(({ name }) => (
                  <td key={name}>{row[name] instanceof Date ? row[name].toJSON() : String(row[name] ?? '')}</td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </section>
      {warnings.map((warning) => (
        <p key={warning} class="notice">
          {warning}
        </p>
      ))}
    </section>
  );
}

/** A sort reads everything and then writes it, so each is half of its work. */
function Progress({ handle, kind }: { readonly handle: JobHandle; readonly kind: Query['kind'] }) {
  const [metrics, setMetrics] = useState(handle.metrics());
  useEffect(() => {
    const timer = setInterval(() => setMetrics(handle.metrics()), REFRESH_MS);
    return () => clearInterval(timer);
  }, [handle]);
  const { bytesRead, inputBytes, recordsRead, recordsWritten, tasks } = metrics;
  const read = inputBytes ? bytesRead / inputBytes : 0;
  const isPuttingTogether = tasks.length > 0 && tasks.every(({ state }) => state === 'finished');
  const share = kind === 'sort' ? (read + recordsWritten / Math.max(1, recordsRead)) / 2 : read;
  const label = isPuttingTogether
    ? 'Putting the result together'
    : recordsWritten > 0
      ? `Writing: ${recordsWritten.toLocaleString()} rows`
      : `Reading: ${megabytes(bytesRead)}, ${recordsRead.toLocaleString()} rows`;
  return (
    <label class="progress">
      <progress value={share} /> {label}
    </label>
  );
}

function QueryForm({ file, columns, onBusy }: Preview & { onBusy(isBusy: boolean): void }) {
  const [query, setQuery] = useState<Query>({
    kind: 'group',
    column: columns[0].name,
    isDescending: false,
    measure: 'none',
    measured: '',
    skipsBadLines: false,
  });
  const [memory, setMemory] = useState('256MiB');
  const [result, setResult] = useState<{ readonly file: File; readonly name: string }>();
  const { handle, isRunning, report, problem, run } = useJob();
  const change = (changes: Partial<Query>) => setQuery({ ...query, ...changes });
  const measurable = columns
    .filter(({ isNumeric }) => isNumeric || (query.measure !== 'sum' && query.measure !== 'avg'))
    .map(({ name }) => name);
  const measured = measurable.includes(query.measured) ? query.measured : (measurable.at(-1) ?? query.column);
  const code = codeOf({ ...query, measured });

  async function start(): Promise<void> {
    onBusy(true);
    setResult(undefined);
    const succeeded = await run(code, () =>
      remove(FOLDER).then(() => ({ params: { input: file, output: OUTPUT }, memory })),
    );
    const written = succeeded && (await fileAt(OUTPUT));
    setResult(
      written && {
        file: written,
        name: `${file.name.replace(/(\.\w+)+$/, '')}-${query.kind === 'sort' ? 'sorted' : 'grouped'}.csv`,
      },
    );
    onBusy(false);
  }

  return (
    <>
      <section class="card" aria-label="What to do">
        <fieldset class="row" disabled={isRunning}>
          <Choice
            label="Action"
            value={query.kind}
            options={[
              ['group', 'Group and count'],
              ['sort', 'Sort'],
            ]}
            onChange={(kind) => change({ kind: kind as Query['kind'] })}
          />
          <Choice
            label="By"
            value={query.column}
            options={columns.map(({ name }) => name)}
            onChange={(column) => change({ column })}
          />
          <Choice
            label="Order"
            value={String(query.isDescending)}
            options={[
              ['false', 'rising'],
              ['true', 'falling'],
            ]}
            onChange={(value) => change({ isDescending: value === 'true' })}
          />
          {query.kind === 'group' && (
            <Choice
              label="With"
              value={query.measure}
              options={MEASURES}
              onChange={(measure) => change({ measure: measure as Query['measure'] })}
            />
          )}
          {query.kind === 'group' && query.measure !== 'none' && (
            <Choice label="Of" value={measured} options={measurable} onChange={(name) => change({ measured: name })} />
          )}
          <Choice label="Memory" value={memory} options={['16MiB', '64MiB', '256MiB', '1GiB']} onChange={setMemory} />
          <label class="choice">
            <input
              type="checkbox"
              checked={query.skipsBadLines}
              onChange={({ currentTarget }) => change({ skipsBadLines: currentTarget.checked })}
            />{' '}
            Skip bad lines
          </label>
        </fieldset>
        <div class="row">
          <button type="button" class="primary" onClick={isRunning ? () => handle?.cancel() : start}>
            {isRunning ? 'Cancel' : 'Start'}
          </button>
          {isRunning && handle && <Progress handle={handle} kind={query.kind} />}
          {report && (
            <span role="status">
              {report.recordsRead.toLocaleString()} rows read and {report.recordsWritten.toLocaleString()} written in{' '}
              {(report.durationMs / 1000).toFixed(1)} s.
            </span>
          )}
        </div>
        {problem && <pre role="alert">{problem.message}</pre>}
        {report?.warnings.map((warning) => (
          <p key={warning} class="notice">
            {warning}
          </p>
        ))}
        {result && <ResultFile {...result} />}
        <details>
          <summary>The job's code, which also runs with millrace run</summary>
          <Lines label="Code" lines={[code]} />
        </details>
      </section>
      {handle && <Visualizer source={handle} />}
    </>
  );
}

export function FilePage() {
  const [preview, setPreview] = useState<Preview>();
  const [problem, setProblem] = useState<string>();
  const [isBusy, setIsBusy] = useState(false);
  async function open(file: File): Promise<void> {
    setPreview(undefined);
    setProblem(undefined);
    setIsBusy(true);
    await remove(FOLDER);
    await previewOf(file).then(setPreview, (error) => setProblem(toProblem(error).message));
    setIsBusy(false);
  }
  return (
    <div class="stack">
      <section class="card">
        <h2>Group or sort a large CSV file</h2>
        <p class="muted">
          Nothing is uploaded. What does not fit in memory goes to this browser's private disk, where a sort needs about
          three times the file's size.
        </p>
        <FilePicker label="Drop a CSV file here, or choose one" disabled={isBusy} onPick={open} />
        {problem && <pre role="alert">{problem}</pre>}
      </section>
      {preview && <PreviewTable {...preview} />}
      {preview && <QueryForm key={preview.file} {...preview} onBusy={setIsBusy} />}
    </div>
  );
}
