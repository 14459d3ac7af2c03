import { sum } from '../base/arrays.js';
import { plural } from '../base/describe.js';
import { duration, size } from './format.js';
import type { ShownCheckpoint } from './history.js';
import { checkpointsOf, failuresOf } from './history.js';
import type { ViewProps } from './parts.js';
import { Legend, Table } from './parts.js';

const SHOWN_CHECKPOINTS = 12;
const PHASES = [
  ['idle', 'barrier on its way'],
  ['backpressured', 'alignment'],
  ['busy', 'writing'],
  ['state', 'commit'],
] as const;

/** Those of the subtask that took longest. */
function phasesOf({ subtasks, durationMs }: ShownCheckpoint): number[] {
  const [slowest] = subtasks.toSorted((one, other) => other.durationMs - one.durationMs);
  const { startDelayMs = 0, alignmentMs = 0, durationMs: doneMs = 0 } = slowest ?? {};
  return [startDelayMs, alignmentMs, doneMs - startDelayMs - alignmentMs, durationMs - doneMs].map((ms) =>
    Math.max(0, ms),
  );
}

function Checkpoints({ frame, events }: ViewProps) {
  const checkpoints = checkpointsOf(events).slice(-SHOWN_CHECKPOINTS).reverse();
  const longestMs = Math.max(1, ...checkpoints.map(({ durationMs }) => durationMs));
  if (checkpoints.length === 0)
    return <p class="muted">{frame.hasCheckpoints ? 'There has been none yet.' : 'This job takes no checkpoints.'}</p>;
  return (
    <>
      <Table
        label="Checkpoints"
        columns={['Number', 'Kind', 'Status', 'Began', 'Took', 'Size', 'In flight', 'Phases of the slowest subtask']}
      >
        {checkpoints.map((checkpoint) => {
          const { id, kind, status, reason, startMs, durationMs, sizeBytes, subtasks } = checkpoint;
          const phases = phasesOf(checkpoint);
          const described = PHASES.map(([, name], index) => `${name} ${duration(phases[index])}`).join(', ');
          return (
            <tr key={id}>
              <th scope="row">{id}</th>
              <td>{kind}</td>
              <td>{status === 'started' ? 'under way' : status === 'abandoned' ? 'given up' : status}</td>
              <td>{duration(startMs)}</td>
              <td>{duration(status === 'started' ? frame.atMs - startMs : durationMs)}</td>
              <td>{status === 'completed' ? size(sizeBytes) : '–'}</td>
              <td>{status === 'completed' ? size(sum(subtasks.map(({ inFlightBytes }) => inFlightBytes))) : '–'}</td>
              <td class="wide">
                {status === 'completed' ? (
                  <span class="bar" role="img" aria-label={described} title={described}>
                    {PHASES.map(([fill], index) => (
                      <span
                        key={fill}
                        class={`fill ${fill}`}
                        style={{ width: `${(100 * phases[index]) / longestMs}%` }}
                      />
                    ))}
                  </span>
                ) : (
                  reason
                )}
              </td>
            </tr>
          );
        })}
      </Table>
      <Legend items={PHASES} />
    </>
  );
}

export function RecoveryView(props: ViewProps) {
  const failures = failuresOf(props.events).reverse();
  return (
    <>
      <h3>Checkpoints</h3>
      {props.frame.restoredFrom !== null && <p>This run went on from {props.frame.restoredFrom}.</p>}
      <Checkpoints {...props} />
      <h3>Failures</h3>
      {failures.length === 0 ? (
        <p class="muted">No task has had to restart.</p>
      ) : (
        <Table label="Failures" columns={['At', 'Restarted', 'After', 'Cause']}>
          {failures.map(({ atMs, cause, delayMs, tasks }, index) => (
            <tr key={index}>
              <td>{duration(atMs)}</td>
              <td>{tasks ? `${tasks.length} of ${plural(props.frame.tasks.length, 'task')}` : 'the whole job'}</td>
              <td>{duration(delayMs)}</td>
              <td class="wide">{cause}</td>
            </tr>
          ))}
        </Table>
      )}
    </>
  );
}
