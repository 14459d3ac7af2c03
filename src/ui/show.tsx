import { render } from 'preact';
import type { Probe } from '../runtime/observation.js';
import { App } from './app.js';
import type { RunLog } from './recording.js';
import { STYLES } from './styles.js';

/** Shows a run in a shadow tree, apart from the page's own styles. Returns a function that removes it. */
export function show(parent: Element, log: RunLog, probe: Probe | undefined): () => void {
  const host = parent.appendChild(document.createElement('div'));
  const root = host.attachShadow({ mode: 'open' });
  // Unlike a style element, this needs nothing of a Content Security Policy.
  const sheet = new CSSStyleSheet();
  sheet.replaceSync(STYLES);
  root.adoptedStyleSheets = [sheet];
  if (getComputedStyle(parent).colorScheme === 'normal') host.style.colorScheme = 'light dark';
  const draw = () => render(<App run={{ frames: log.frames, events: log.events }} probe={probe} />, root);
  log.listeners.add(draw);
  draw();
  return () => {
    log.listeners.delete(draw);
    render(null, root);
    host.remove();
  };
}
