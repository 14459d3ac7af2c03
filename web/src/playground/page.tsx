import type { RunOptions } from 'millrace';
import { useEffect, useRef, useState } from 'preact/hooks';
import { Choice } from '../choice.js';
import { ROOT, remove } from '../jobs/storage.js';
import { useJob } from '../jobs/use-job.js';
import { Visualizer } from '../visualizer.js';
import { Editor } from './editor.js';
import { EXAMPLES, type Example } from './examples.js';
import { FileOutput, FolderOutput, StreamOutput, Tail } from './output.js';
import { useRemembered } from './remembered.js';

const MEMORIES = ['16MiB', '32MiB', '64MiB', '128MiB', '256MiB', '512MiB'];

function Workbench({ example }: { readonly example: Example }) {
  const [code, setCode] = useRemembered(`code.${example.id}`, example.code);
  const [hasFinished, setHasFinished] = useRemembered(`finished.${example.id}`, '');
  const [parallelism, setParallelism] = useState('2');
  const [memory, setMemory] = useState(example.memory);
  const [tail, setTail] = useState(new Tail());
  const [isStopping, setIsStopping] = useState(false);
  const { handle, isRunning, problem, run, forget } = useJob();
  const folder = `${ROOT}/${example.id}`;
  const [filePath, partsPath] = [`${folder}/result.csv`, `${folder}/parts`];
  const isKept = example.checkpoints === 'kept';

  // Choosing another example ends the job, also one that is still starting.
  const isGone = useRef(false);
  useEffect(
    () => () => {
      isGone.current = true;
    },
    [],
  );
  useEffect(() => () => void handle?.cancel(), [handle]);

  async function prepare(): Promise<RunOptions> {
    if (!isKept || hasFinished) await remove(folder);
    setHasFinished('');
    const fresh = new Tail();
    setTail(fresh);
    const output = { stream: fresh.stream(), file: filePath, folder: `${partsPath}/` }[example.output];
    return {
      params: { output, late: fresh.stream('late: ') },
      parallelism: Number(parallelism),
      memory,
      checkpoint: example.checkpoints && { dir: `${folder}/checkpoints`, interval: '1s' },
      restart: { strategy: 'failure-rate', failures: 3, interval: '20s', delay: '500ms' },
      signal: isGone.current ? AbortSignal.abort() : undefined,
    };
  }

  async function start(): Promise<void> {
    if (isRunning) return;
    setIsStopping(false);
    if ((await run(code, prepare))?.status === 'succeeded') setHasFinished('yes');
  }

  function stop(): void {
    // A savepoint can take long under backpressure, so a second press does without.
    (isKept && !isStopping ? handle?.stop() : handle?.cancel())?.catch(() => {});
    setIsStopping(true);
  }

  async function reset(): Promise<void> {
    await remove(folder);
    setCode(example.code);
    setTail(new Tail());
    forget();
  }

  return (
    <div class="workbench">
      <div class="stack">
        <section class="card" aria-label="Job">
          <p class="guide">{example.guide}</p>
          <div class="row">
            <button type="button" class="primary" onClick={isRunning ? stop : start} title="Ctrl+Enter runs it too">
              {isRunning ? 'Stop' : 'Run'}
            </button>
            <Choice
              label="Parallelism"
              value={parallelism}
              options={['1', '2', '3', '4', '6', '8']}
              disabled={isRunning}
              onChange={setParallelism}
            />
            <Choice label="Memory" value={memory} options={MEMORIES} disabled={isRunning} onChange={setMemory} />
            <button
              type="button"
              disabled={isRunning}
              onClick={reset}
              title="Puts the code back, and removes the example's checkpoints and output"
            >
              Reset
            </button>
          </div>
          {problem && (
            <pre role="alert">
              {problem.line === undefined ? problem.message : `Line ${problem.line}: ${problem.message}`}
            </pre>
          )}
          <Editor code={code} problem={problem} onChange={setCode} onRun={start} />
        </section>
        <section class="card" aria-label="Results">
          <h2>Output</h2>
          {example.output === 'stream' && <StreamOutput tail={tail} isRunning={isRunning} />}
          {example.output === 'file' && <FileOutput key={tail} path={filePath} isRunning={isRunning} />}
          {example.output === 'folder' && <FolderOutput key={tail} path={partsPath} isRunning={isRunning} />}
        </section>
      </div>
      {handle ? (
        <Visualizer source={handle} experiments />
      ) : (
        <section class="card empty" aria-label="Visualizer">
          <p>
            Press Run to see the job's graph, memory, buffers and checkpoints as it works. Everything runs in this tab.
          </p>
        </section>
      )}
    </div>
  );
}

export function PlaygroundPage() {
  const [chosen, choose] = useRemembered('example', EXAMPLES[0].id);
  const example = EXAMPLES.find(({ id }) => id === chosen) ?? EXAMPLES[0];
  return (
    <>
      <fieldset class="examples">
        <legend>Examples</legend>
        {EXAMPLES.map(({ id, title }) => (
          <button key={id} type="button" aria-pressed={id === example.id} onClick={() => choose(id)}>
            {title}
          </button>
        ))}
      </fieldset>
      <Workbench key={example.id} example={example} />
    </>
  );
}
