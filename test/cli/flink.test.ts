// What --flink refuses before it needs Java. The rest is in test/jvm.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { millrace } from '../support/cli.js';
import { fileWith, outputPath } from '../support/files.js';

const JOB = ['run', 'examples/revenue.ts', `input=${fileWith('city,amount\nOslo,1\n')}`, `output=${outputPath()}`];

async function serverThatSays(answer) {
  const server = createServer((_, response) => response.end(answer)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return { server, url: `http://127.0.0.1:${server.address().port}` };
}

test.each([
  ['{"flink-version":"1.20.3"}', 2, 'The cluster runs Flink 1.20.3, and Millrace needs 2.x.'],
  ['{}', 2, 'does not answer as Flink does'],
  ['<html>', 1, 'does not answer as Flink does'],
])('a server that answers %s', async (answer, code, message) => {
  const { url } = await serverThatSays(answer);
  expect(await millrace([...JOB, '--flink', url])).toMatchObject({
    code,
    stderr: expect.stringContaining(message),
    leftovers: [],
  });
});

test('a cluster that cannot be reached', async () => {
  const { server, url } = await serverThatSays('');
  await new Promise((closed) => server.close(closed));
  expect(await millrace([...JOB, '--flink', url])).toMatchObject({
    code: 1,
    stderr: `Cannot reach Flink at ${url}: ECONNREFUSED. Check the address, and that the cluster is running.\n`,
  });
});

test('wrong usage is refused, and standard input without waiting for it', async () => {
  const { url } = await serverThatSays('{}');
  for (const [args, message] of [
    [[...JOB, '--flink', 'jobmanager'], "--flink takes the address of a JobManager's REST API"],
    [[...JOB, '--flink', url, '--ui'], '--ui does not go with --flink'],
    [[...JOB, '--detach'], '--detach needs --flink'],
    [['run', 'examples/word-count.ts', '--flink', url], 'Step read#1: text stdin cannot work on a cluster'],
    [['stop', '../jars', '--flink', url], 'is not the id of a Flink job'],
  ])
    expect(await millrace(args, { stdin: 'open' })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message),
    });
});
