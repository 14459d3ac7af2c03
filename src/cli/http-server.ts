import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { PlanError } from '../base/errors.js';
import { codeOf } from '../platform/node/file-errors.js';
import { type ListenAddress, LOOPBACK } from './arguments.js';

const HEADERS = {
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; frame-ancestors 'none'",
  'Cross-Origin-Resource-Policy': 'same-origin',
  'X-Content-Type-Options': 'nosniff',
  'Cache-Control': 'no-store',
};

/** The feed holds the job's records. Another site could get at it through a name of its own for this address, or through the user's browser. */
function isOwnRequest({ headers: { host, origin } }: IncomingMessage, port: number): boolean {
  const hosts = [LOOPBACK, 'localhost'].flatMap((name) => (port === 80 ? [name, `${name}:80`] : `${name}:${port}`));
  return hosts.includes(host?.toLowerCase() ?? '') && (origin === undefined || origin === `http://${host}`);
}

export interface Server {
  readonly url: string;
  close(): Promise<void>;
}

/** Undefined for a path that it does not have. */
type Pages = (
  path: string,
  query: URLSearchParams,
  response: ServerResponse,
) => [type: string, body: string | Uint8Array] | undefined;

/** Pages that can only be read. Port 0 takes any free one. Another host than the default is meant for other machines, under whichever name. */
export async function serve(flag: string, wanted: ListenAddress, pages: Pages): Promise<Server> {
  function answer(request: IncomingMessage, response: ServerResponse): void {
    const send = (status: number, type: string, body: string | Uint8Array) =>
      void response.writeHead(status, { ...HEADERS, 'Content-Type': `${type}; charset=utf-8` }).end(body);
    const [path, query] = (request.url ?? '').split('?');
    if (wanted.host === LOOPBACK && !isOwnRequest(request, port))
      send(403, 'text/plain', `Open http://${LOOPBACK}:${port}/ itself.\n`);
    else if (request.method !== 'GET' && request.method !== 'HEAD')
      send(405, 'text/plain', 'This page can only be read.\n');
    else {
      const page = pages(path, new URLSearchParams(query), response);
      if (page) send(200, ...page);
      else send(404, 'text/plain', 'There is no such page.\n');
    }
  }

  const server = process.getBuiltinModule('node:http').createServer(answer);
  await new Promise<void>((resolve, reject) => {
    server.on('error', (error) =>
      reject(
        new PlanError(
          `${flag} cannot listen on port ${wanted.port}: ${codeOf(error) === 'EADDRINUSE' ? 'it is in use' : error.message}. Give it another, or 0 for any.`,
        ),
      ),
    );
    server.listen(wanted.port, wanted.host, resolve);
  });
  const { port } = server.address() as AddressInfo;
  return {
    url: `http://${wanted.host.includes(':') ? `[${wanted.host}]` : wanted.host}:${port}/`,
    async close() {
      server.close();
      server.closeAllConnections();
    },
  };
}
