import { javascript } from '@codemirror/lang-javascript';
import { HighlightStyle, syntaxHighlighting } from '@codemirror/language';
import { setDiagnostics } from '@codemirror/lint';
import { Prec } from '@codemirror/state';
import { keymap } from '@codemirror/view';
import { tags } from '@lezer/highlight';
import { basicSetup, EditorView } from 'codemirror';
import { useEffect, useRef } from 'preact/hooks';
import type { Problem } from '../jobs/start-code.js';

export interface EditorProps {
  readonly code: string;
  readonly problem: Problem | undefined;
  onChange(code: string): void;
  onRun(): void;
}

const COLOURS = HighlightStyle.define([
  { tag: tags.keyword, color: 'var(--purple)' },
  { tag: [tags.string, tags.regexp], color: 'var(--green)' },
  { tag: [tags.number, tags.bool], color: 'var(--orange)' },
  { tag: [tags.function(tags.variableName), tags.function(tags.propertyName)], color: 'var(--blue)' },
  { tag: tags.comment, color: 'var(--muted)', fontStyle: 'italic' },
]);

/** Tab is left to the browser, so the keyboard can get out. */
export function Editor(props: EditorProps) {
  const { code, problem } = props;
  const element = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView>();
  const latest = useRef(props);
  latest.current = props;

  useEffect(() => {
    const run = () => {
      latest.current.onRun();
      return true;
    };
    view.current = new EditorView({
      doc: code,
      parent: element.current as HTMLElement,
      extensions: [
        Prec.highest(keymap.of([{ key: 'Mod-Enter', run }])),
        basicSetup,
        javascript({ typescript: true }),
        syntaxHighlighting(COLOURS),
        EditorView.lineWrapping,
        EditorView.contentAttributes.of({ 'aria-label': "The job's code", tabindex: '0' }),
        EditorView.updateListener.of(
          ({ docChanged, state }) => docChanged && latest.current.onChange(state.doc.toString()),
        ),
      ],
    });
    return () => view.current?.destroy();
  }, []);

  useEffect(() => {
    const { state, dispatch } = view.current as EditorView;
    if (state.doc.toString() !== code) dispatch({ changes: { from: 0, to: state.doc.length, insert: code } });
  }, [code]);

  useEffect(() => {
    const { state, dispatch } = view.current as EditorView;
    const line =
      problem?.line !== undefined && problem.line <= state.doc.lines ? state.doc.line(problem.line) : undefined;
    dispatch(
      setDiagnostics(
        state,
        line && problem ? [{ from: line.from, to: line.to, severity: 'error', message: problem.message }] : [],
      ),
    );
    if (line) dispatch({ effects: EditorView.scrollIntoView(line.from) });
  }, [problem]);

  return <div class="editor" ref={element} />;
}
