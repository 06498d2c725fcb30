import { HighlightStyle, StreamLanguage, type StreamParser, syntaxHighlighting } from '@codemirror/language';
import { json } from '@codemirror/legacy-modes/mode/javascript';
import { properties } from '@codemirror/legacy-modes/mode/properties';
import { toml } from '@codemirror/legacy-modes/mode/toml';
import { yaml } from '@codemirror/legacy-modes/mode/yaml';
import type { Extension } from '@codemirror/state';
import { EditorView } from '@codemirror/view';
import { tags } from '@lezer/highlight';

const MODES: Readonly<Record<string, StreamParser<unknown>>> = { yml: yaml, yaml, json, toml };

const COLOURS = HighlightStyle.define([
  { tag: [tags.atom, tags.propertyName, tags.definition(tags.variableName), tags.heading], color: 'var(--accent-ink)' },
  { tag: [tags.string, tags.quote], color: 'var(--good)' },
  { tag: [tags.number, tags.keyword, tags.bool], color: 'var(--warning)' },
  { tag: [tags.comment, tags.meta], color: 'var(--faint)' },
]);

/** The page's colours reach into the editor's shadow root, so one theme serves for light and dark. */
const THEME = EditorView.theme({
  '&': { height: '100%', fontSize: '13px', color: 'var(--ink)' },
  '&.cm-focused': { outline: 'none' },
  '.cm-scroller': { fontFamily: 'var(--mono)', lineHeight: '1.7' },
  '.cm-content': { padding: '10px 0', caretColor: 'var(--ink)' },
  '.cm-line': { padding: '0 12px' },
  '.cm-gutters': { background: 'var(--surface)', color: 'var(--faint)', border: 'none' },
  '.cm-activeLine': { background: 'color-mix(in srgb, var(--accent) 7%, transparent)' },
  '.cm-mask': { padding: '1px 6px', borderRadius: '4px', background: 'var(--sunken)', color: 'var(--muted)' },
  '.cm-tooltip, .cm-panels': { background: 'var(--surface)', color: 'var(--ink)', border: '1px solid var(--line)' },
  '.cm-tooltip': { maxWidth: '32rem', fontFamily: 'var(--sans)' },
  '.cm-textfield, .cm-button': {
    background: 'var(--surface)',
    color: 'var(--ink)',
    border: '1px solid var(--edge)',
    borderRadius: '5px',
    font: '12px var(--sans)',
  },
  '.cm-panel.cm-search': { padding: '6px 12px' },
  '.cm-panel.cm-search input': { verticalAlign: 'middle', accentColor: 'var(--accent)', outlineColor: 'var(--accent)' },
  '.cm-panel.cm-search [name=close]': { color: 'var(--ink)', fontSize: '18px', right: '10px' },
});

export function lookOf(file: string): Extension {
  const mode = MODES[file.slice(file.lastIndexOf('.') + 1).toLowerCase()] ?? properties;
  return [StreamLanguage.define(mode), syntaxHighlighting(COLOURS), THEME];
}
