import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { type Diagnostic, lintGutter, setDiagnostics } from '@codemirror/lint';
import { searchKeymap } from '@codemirror/search';
import { Compartment, EditorState, type Text, Transaction } from '@codemirror/state';
import { EditorView, highlightActiveLine, highlightSpecialChars, keymap, lineNumbers } from '@codemirror/view';
import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import type { Problem } from '../../api/generated.js';
import type { Secret } from '../../editing/secret-ranges.js';
import { isError } from '../../parts/faults.js';
import { lookOf } from './editor-look.js';
import { masks } from './editor-masks.js';

export interface EditorProps {
  readonly file: string;
  readonly text: string;
  readonly isReadOnly: boolean;
  /** Undefined while they are revealed. */
  readonly secrets: readonly Secret[] | undefined;
  readonly problems: readonly Problem[];
  /** The line to show. */
  readonly line: number | undefined;
  onChange(text: string): void;
  onSave(): void;
}

const masking = new Compartment();
const locking = new Compartment();

const lineAt = (doc: Text, line: number): ReturnType<Text['line']> => doc.line(Math.max(1, Math.min(line, doc.lines)));

function diagnosticOf(doc: Text, problem: Problem): Diagnostic {
  const { from, to, text } = lineAt(doc, problem.line ?? 1);
  const severity = isError(problem) ? 'error' : 'warning';
  return { from: from + text.search(/\S|$/), to, severity, message: problem.message };
}

/** A file whose every line ends in CRLF is edited with LF and given back with CRLF. Any other keeps each byte. */
const isCrlf = (text: string): boolean => text.includes('\r\n') && !/(?<!\r)\n/.test(text);

export function Editor(props: EditorProps): VNode {
  const { file, text, isReadOnly, secrets, problems, line } = props;
  const host = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView>(null);
  const latest = useRef(props);
  latest.current = props;
  /** The text that the editor holds, as its file would have it. */
  const held = useRef({ text: '', hasCrlf: false });

  useLayoutEffect(() => {
    if (!host.current) return;
    // In a shadow root CodeMirror needs no style element, which the page's policy forbids.
    const root = host.current.shadowRoot ?? host.current.attachShadow({ mode: 'open' });
    const save = (): boolean => {
      latest.current.onSave();
      return true;
    };
    const editor = new EditorView({
      root,
      parent: root,
      extensions: [
        EditorState.lineSeparator.of('\n'),
        EditorView.clipboardInputFilter.of((pasted) => pasted.replaceAll('\r\n', '\n')),
        EditorView.contentAttributes.of({ 'aria-label': `The text of ${file}`, tabindex: '0' }),
        [lintGutter(), lineNumbers(), history(), highlightActiveLine(), highlightSpecialChars(), lookOf(file)],
        keymap.of([{ key: 'Mod-s', run: save }, ...defaultKeymap, ...historyKeymap, ...searchKeymap]),
        [masking.of([]), locking.of([])],
        EditorView.updateListener.of(({ docChanged, state, transactions }) => {
          if (!docChanged || transactions.some((each) => each.annotation(Transaction.remote))) return;
          held.current.text = state.doc.sliceString(0, undefined, held.current.hasCrlf ? '\r\n' : '\n');
          latest.current.onChange(held.current.text);
        }),
      ],
    });
    view.current = editor;
    held.current = { text: '', hasCrlf: false };
    return () => editor.destroy();
  }, [file]);

  const secretsNow = secrets && JSON.stringify(secrets.map(({ key, value }) => [key, value]));
  const maskedFor = useRef<string | undefined>(undefined);
  // A text from outside goes in with its masks in one step, so that no secret is drawn in between.
  useLayoutEffect(() => {
    const editor = view.current;
    const isForeign = text !== held.current.text;
    if (!editor || (!isForeign && maskedFor.current === secretsNow)) return;
    if (isForeign) held.current = { text, hasCrlf: isCrlf(text) };
    maskedFor.current = secretsNow;
    const insert = held.current.hasCrlf ? text.replaceAll('\r\n', '\n') : text;
    const { doc, selection } = editor.state;
    editor.dispatch({
      ...(isForeign && {
        changes: { from: 0, to: doc.length, insert },
        selection: { anchor: Math.min(selection.main.head, insert.length) },
      }),
      annotations: [Transaction.remote.of(true), Transaction.addToHistory.of(false)],
      effects: masking.reconfigure(secrets ? masks(insert, secrets) : []),
    });
  });

  useLayoutEffect(() => {
    view.current?.dispatch({ effects: locking.reconfigure(EditorState.readOnly.of(isReadOnly)) });
  }, [isReadOnly]);

  useEffect(() => {
    const editor = view.current;
    const diagnostics = editor ? problems.map((problem) => diagnosticOf(editor.state.doc, problem)) : [];
    editor?.dispatch(setDiagnostics(editor.state, diagnostics));
  }, [problems]);

  useEffect(() => {
    if (!view.current || !line) return;
    const { from } = lineAt(view.current.state.doc, line);
    view.current.dispatch({ selection: { anchor: from }, effects: EditorView.scrollIntoView(from, { y: 'center' }) });
  }, [line]);

  return <div ref={host} class="card editor" />;
}
