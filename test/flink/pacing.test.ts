import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Pace, Pacer } from '../../src/flink/node/pacing.js';

const SPLITS = 300;

/** Takes one checkpoint after another, while `pick` chooses who acts next. Each sender's mail stays in order. */
async function runSource(parallelism, pick) {
  const subtasks = Array.from({ length: parallelism }, (_, task) => {
    const own = { task, inbox: [], outbox: [], barrier: undefined, begun: -1, announced: task, isDone: false };
    own.pace = new Pace(task, parallelism, (mail) => own.outbox.push(mail));
    own.work = (function* () {
      for (; own.announced < SPLITS; own.announced += parallelism) {
        yield* own.pace.admit(own.announced);
        own.begun = own.announced;
        yield;
      }
      own.announced = Number.POSITIVE_INFINITY;
      own.outbox.push({ kind: 'announced', task, split: own.announced });
    })();
    return own;
  });
  const pacer = new Pacer({ firstTask: 0, parallelism }, (mail) => {
    for (const { inbox } of subtasks) inbox.push(mail);
  });
  let [checkpoint, atBarriers] = [0, []];
  const trigger = () =>
    pacer.cut(++checkpoint).then(() => {
      for (const own of subtasks) own.barrier = checkpoint;
    });
  const actionsOf = (own) => [
    own.inbox.length > 0 && (() => own.pace.receive(own.inbox.shift())),
    own.outbox.length > 0 &&
      (() => {
        const mail = own.outbox.shift();
        if (mail.kind === 'held') pacer.noteHeld(mail.checkpoint, mail.begun);
        else pacer.announce(mail.task, mail.split);
      }),
    !own.isDone &&
      own.pause?.isOver() !== false &&
      (() => {
        ({ value: own.pause, done: own.isDone } = own.work.next());
      }),
    own.barrier !== undefined &&
      (() => {
        own.pace.passBarrier(own.barrier);
        own.barrier = undefined;
        if (atBarriers.push({ ...own }) < parallelism) return;
        // Otherwise a consumer would hold rows that it cannot read before the barrier.
        const highest = Math.max(...atBarriers.map(({ begun }) => begun));
        expect(Math.min(...atBarriers.map(({ announced }) => announced))).toBeGreaterThanOrEqual(highest);
        atBarriers = [];
        trigger();
      }),
  ];
  trigger();
  while (subtasks.some(({ isDone }) => !isDone)) {
    const actions = subtasks.flatMap(actionsOf).filter(Boolean);
    expect(actions, `stuck at checkpoint ${checkpoint}`).not.toEqual([]);
    actions[pick.next().value % actions.length]();
    await undefined;
  }
}

test('in whatever order mail and barriers arrive, a paced source goes on, and its barriers make a cut', () =>
  fc.assert(fc.asyncProperty(fc.integer({ min: 2, max: 4 }), fc.infiniteStream(fc.noBias(fc.nat())), runSource), {
    numRuns: 20,
  }));
