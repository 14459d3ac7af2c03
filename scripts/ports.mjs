import { once } from 'node:events';
import { createServer } from 'node:net';

export const LOOPBACK = '127.0.0.1';

/** Resolves to the port, which is any free one for 0. */
export async function claimPort(port) {
  const server = createServer().listen(port, LOOPBACK);
  await once(server, 'listening').catch(() => {
    throw new Error(
      `Port ${port} is in use. Stop what listens there, or pass another at the end of the command: -- ${port + 1}`,
    );
  });
  const claimed = server.address().port;
  await new Promise((closed) => server.close(closed));
  return claimed;
}
