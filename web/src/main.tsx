import { render } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { BenchmarksPage } from './benchmarks/page.js';
import { FilePage } from './file/page.js';
import { ensureIsolation } from './isolation.js';
import { PlaygroundPage } from './playground/page.js';
import { RecordingPage } from './recording-page.js';
import './style.css';

const PAGES = [
  { path: 'playground', title: 'Playground', Page: PlaygroundPage },
  { path: 'file', title: 'Your file', Page: FilePage },
  { path: 'recording', title: 'Saved run', Page: RecordingPage },
  { path: 'benchmarks', title: 'Benchmarks', Page: BenchmarksPage },
];

const currentPage = () => PAGES.find(({ path }) => location.hash === `#${path}`) ?? PAGES[0];

function Site() {
  // A page stays once it has been opened, so that looking at another does not end its job.
  const [opened, setOpened] = useState([currentPage()]);
  useEffect(() => addEventListener('hashchange', () => setOpened((earlier) => [...earlier, currentPage()])), []);
  const current = opened[opened.length - 1];
  return (
    <>
      <header>
        <h1>
          <img src="./icon.svg" alt="" width="24" height="24" /> Millrace
        </h1>
        <nav aria-label="Pages">
          {PAGES.map((page) => (
            <a key={page.path} href={`#${page.path}`} aria-current={page === current ? 'page' : undefined}>
              {page.title}
            </a>
          ))}
        </nav>
      </header>
      <main>
        {!crossOriginIsolated && (
          <p class="notice">
            This page is not cross-origin isolated, so jobs run on its own thread and cannot spill to disk.
          </p>
        )}
        {PAGES.map((page) => (
          <div key={page.path} hidden={page !== current}>
            {opened.includes(page) && <page.Page />}
          </div>
        ))}
      </main>
    </>
  );
}

ensureIsolation().then(() => render(<Site />, document.body));
