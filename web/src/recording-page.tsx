import { mount, type Visualizer } from 'millrace/ui';
import { useRef, useState } from 'preact/hooks';
import { FilePicker } from './file-picker.js';

export function RecordingPage() {
  const element = useRef<HTMLElement>(null);
  const [shown, setShown] = useState<Visualizer>();
  const [problem, setProblem] = useState<string>();
  async function open(file: File): Promise<void> {
    try {
      const json = await file
        .text()
        .then(JSON.parse)
        .catch(() => undefined);
      setShown(mount(element.current as HTMLElement, json));
      setProblem(undefined);
    } catch (error) {
      setShown(undefined);
      setProblem(`${file.name}: ${(error as Error).message}`);
    }
    shown?.unmount();
  }
  return (
    <div class="stack">
      <section class="card">
        <h2>Look at a saved run</h2>
        <p class="muted">
          The visualizer's “Save run” keeps everything that it has seen, here or under millrace run --ui. Move its
          slider to go back and forth in time.
        </p>
        <FilePicker label="Drop a .run.json file here, or choose one" onPick={open} />
        {problem && <pre role="alert">{problem}</pre>}
      </section>
      <section class="card flush" aria-label="Recorded run" hidden={!shown} ref={element} />
    </div>
  );
}
