import type { IncomingMessage, ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { settlesWithin } from '../base/clock.js';
import { deferred } from '../base/deferred.js';
import { PlanError } from '../base/errors.js';
import { systemClock } from '../base/system-clock.js';
import { fs } from '../platform/node/builtins.js';
import { codeOf } from '../platform/node/file-errors.js';
import type { Probe } from '../runtime/observation.js';
import { recordInto } from '../ui/recorder.js';
import { hasEnded, RunLog } from '../ui/recording.js';

const LOOPBACK = '127.0.0.1';
/** How long a command that is about to end waits for an open page to fetch the last frame. */
const FAREWELL_MS = 1000;

const PAGE = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>Millrace</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="page.css">
<main><h1>Millrace</h1><p role="alert" hidden>The command has ended, so this is the last that was seen of the job.</p></main>
<script type="module" src="page.js"></script>
`;

const STYLES = `body { margin: 0; font: 14px system-ui, sans-serif; background: light-dark(#fff, #161b22); }
main { max-width: 1400px; margin: auto; } h1, p { font-size: inherit; margin: 12px 16px 0; }`;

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

export interface UiServer {
  readonly url: string;
  close(): Promise<void>;
}

/** Serves the visualizer, which can only watch. Port 0 takes any free one. */
export async function serveUi(probe: Probe, wantedPort: number): Promise<UiServer> {
  const log = new RunLog();
  const lastFrameTaken = deferred<void>();
  let hasBeenWatched = false;

  function feed(query: URLSearchParams): string {
    const unseen = log.eventCount - Number(query.get('events'));
    const frames = log.frames.filter((frame) => frame.atMs > Number(query.get('after') ?? -1) || hasEnded(frame));
    hasBeenWatched = true;
    return JSON.stringify({ frames, events: unseen > 0 ? log.events.slice(-unseen) : [], eventCount: log.eventCount });
  }

  function answer(request: IncomingMessage, response: ServerResponse): void {
    const send = (status: number, type: string, body: string | Uint8Array) =>
      void response.writeHead(status, { ...HEADERS, 'Content-Type': `${type}; charset=utf-8` }).end(body);
    const [path, query] = (request.url ?? '').split('?');
    if (!isOwnRequest(request, port)) send(403, 'text/plain', `Open http://${LOOPBACK}:${port}/ itself.\n`);
    else if (request.method !== 'GET' && request.method !== 'HEAD')
      send(405, 'text/plain', 'This page can only be read.\n');
    else if (path === '/') send(200, 'text/html', PAGE);
    else if (path === '/page.css') send(200, 'text/css', STYLES);
    else if (path === '/page.js')
      send(200, 'text/javascript', fs.readFileSync(new URL('./ui-page.js', import.meta.url)));
    else if (path === '/feed') send(200, 'application/json', feed(new URLSearchParams(query)));
    else send(404, 'text/plain', 'There is no such page.\n');
    if (path === '/feed' && hasEnded(log.frames.at(-1))) response.on('close', lastFrameTaken.resolve);
  }

  const server = process.getBuiltinModule('node:http').createServer(answer);
  await new Promise<void>((resolve, reject) => {
    server.on('error', (error) =>
      reject(
        new PlanError(
          `--ui cannot listen on port ${wantedPort}: ${codeOf(error) === 'EADDRINUSE' ? 'it is in use' : error.message}. Give it another, or 0 for any.`,
        ),
      ),
    );
    server.listen(wantedPort, LOOPBACK, resolve);
  });
  const { port } = server.address() as AddressInfo;
  const stop = recordInto(log, probe);
  return {
    url: `http://${LOOPBACK}:${port}/`,
    async close() {
      if (hasBeenWatched) await settlesWithin(systemClock(), FAREWELL_MS, lastFrameTaken.promise);
      stop();
      server.close();
      server.closeAllConnections();
    },
  };
}
