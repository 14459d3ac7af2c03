// The script of the page that `millrace run --ui` serves.
import { FRAME_MS } from '../ui/recorder.js';
import type { Run } from '../ui/recording.js';
import { hasEnded, RunLog } from '../ui/recording.js';
import { show } from '../ui/show.js';

const log = new RunLog();
const notice = document.querySelector('p') as HTMLElement;
show(document.querySelector('main') as HTMLElement, log, undefined);

let seenEvents = 0;
while (!hasEnded(log.frames.at(-1))) {
  const response = await fetch(`feed?after=${log.frames.at(-1)?.atMs ?? -1}&events=${seenEvents}`).catch(
    () => undefined,
  );
  notice.hidden = response?.ok === true;
  if (!response?.ok) break;
  const news: Run & { eventCount: number } = await response.json();
  seenEvents = news.eventCount;
  log.add(news);
  document.title = `${log.frames.at(-1)?.job} · Millrace`;
  await new Promise((resolve) => setTimeout(resolve, FRAME_MS));
}
