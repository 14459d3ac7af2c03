import type { JobHandle } from 'millrace';
import { mount, type RecordedRun } from 'millrace/ui';
import { useLayoutEffect, useRef } from 'preact/hooks';

export function Visualizer({
  source,
  experiments = false,
}: {
  readonly source: JobHandle | RecordedRun;
  readonly experiments?: boolean;
}) {
  const element = useRef<HTMLElement>(null);
  useLayoutEffect(() => mount(element.current as HTMLElement, source, { experiments }).unmount, [source]);
  return <section class="card flush" aria-label="Visualizer" ref={element} />;
}
