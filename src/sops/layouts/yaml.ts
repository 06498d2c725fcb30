import type { ParsedNode, Scalar } from 'yaml';
import { yamlLibrary } from '../../formats/yaml/library.js';
import { CORE_TAG } from '../../formats/yaml/syntax.js';
import type { Segment } from '../../model/leaf.js';
import { plainValue, stringValue } from '../../model/value.js';
import { printFloat } from '../cipher.js';
import { type Comment, type Entry, type Layout, type Slot, SopsError, type Store } from '../layout.js';

/** Where a key or a list item starts, and the path of the map or list that holds it. */
interface Member {
  readonly start: number;
  readonly path: readonly string[];
}

/** A plain scalar as Go's YAML reads it and SOPS prints it again, unless that is a string. */
function resolved(text: string): string | undefined {
  const bare = text.replaceAll('_', '');
  if (/^(?:true|True|TRUE)$/.test(text)) return 'True';
  if (/^(?:false|False|FALSE)$/.test(text)) return 'False';
  if (/^\d{4}-\d\d-\d\d$/.test(text)) return `${text}T00:00:00Z`;
  if (/^[-+]?\.(?:inf|Inf|INF)$|^\.(?:nan|NaN|NAN)$/.test(text))
    return printFloat(Number(text.replace(/\.inf/i, 'Infinity')));
  if (!/^[-+.\d]/.test(text)) return undefined;
  const [, sign, digits] = /^([-+]?)(0x[\da-f]+|0o?[0-7]+|0b[01]+|0|[1-9]\d*)$/i.exec(bare) ?? [];
  const integer =
    digits === undefined ? undefined : BigInt(digits.replace(/^0(?=\d)/, '0o')) * (sign === '-' ? -1n : 1n);
  if (integer !== undefined && BigInt.asIntN(64, integer) === integer) return String(integer);
  return /^[-+]?(?:\.\d+|\d+(?:\.\d*)?)(?:e[-+]?\d+)?$/i.test(bare) ? printFloat(Number(bare)) : undefined;
}

function layout(text: string): Layout {
  const { isAlias, isMap, isScalar, isSeq, parseAllDocuments } = yamlLibrary();
  const slots: Slot[] = [];
  const metadata: Layout['metadata'][number][] = [];
  const members: Member[] = [];
  let unfit: SopsError | undefined;
  const object = (message: string, node: ParsedNode): void => {
    unfit ??= new SopsError(message, node.range[0]);
  };
  const endOf = ({ range: [, end] }: ParsedNode): number => (text[end - 1] === '\n' ? end - 1 : end);

  function add(node: Scalar.Parsed, segments: readonly Segment[], inFlow: boolean): void {
    const { source, tag, type, range } = node;
    if (tag?.startsWith(CORE_TAG) && tag !== `${CORE_TAG}str`) object('SOPS does not keep this tag. Remove it.', node);
    const value = type === 'PLAIN' && tag !== `${CORE_TAG}str` ? plainValue(source) : stringValue(source);
    if (value.type === 'NULL') return;
    const path = segments.filter((segment) => typeof segment === 'string');
    const signed = (type === 'PLAIN' && !tag && resolved(source)) || source;
    const slot = { path, value, signed, needsQuotes: inFlow, start: range[0], end: endOf(node) };
    if (segments[0] === 'sops') metadata.push({ ...slot, key: segments.slice(1).join('.') });
    else slots.push(slot);
  }

  function visit(node: ParsedNode | null, segments: readonly Segment[], inFlow: boolean): void {
    const path = segments.filter((segment) => typeof segment === 'string');
    if (isAlias(node)) object('SOPS has no aliases. Write the value out.', node);
    else if (isScalar(node)) add(node, segments, inFlow);
    else if (isSeq(node)) {
      for (const [i, item] of node.items.entries()) {
        members.push({ start: node.flow ? item.range[0] : text.lastIndexOf('-', item.range[0] - 1), path });
        visit(item, [...segments, i], inFlow || !!node.flow);
      }
    } else if (isMap(node)) {
      for (const { key, value } of node.items) {
        const isText =
          isScalar(key) && (key.type !== 'PLAIN' || (plainValue(key.source).type !== 'NULL' && !resolved(key.source)));
        if (!isText) object('SOPS takes only strings as keys. Put this one in quotes.', key);
        members.push({ start: key.range[0], path });
        visit(value, [...segments, isScalar(key) ? key.source : ''], inFlow || !!node.flow);
      }
    }
  }

  const documents: Entry[][] = [];
  for (const { contents } of parseAllDocuments(text, {
    schema: 'failsafe',
    resolveKnownTags: false,
    uniqueKeys: false,
  })) {
    if (!contents || (isScalar(contents) && contents.source === '')) continue;
    if (!isMap(contents) || contents.flow) object('SOPS needs a map at the top, with a key to a line.', contents);
    visit(contents, [], false);
    documents.push(
      (isMap(contents) ? contents.items : []).map(({ key, value }) => ({
        start: key.range[0],
        end: endOf(value ?? key),
        isMetadata: isScalar(key) && key.source === 'sops',
      })),
    );
  }
  return { slots, metadata, documents, comments: commentsIn(text, members), unfit };
}

/** A comment belongs to what stands before it on its line, or else to what follows, unless it is indented deeper. */
function commentsIn(text: string, members: readonly Member[]): Comment[] {
  const { CST, Lexer } = yamlLibrary();
  const comments: Comment[] = [];
  const columnOf = (at: number): number => at - text.lastIndexOf('\n', at - 1) - 1;
  let [offset, next, previous] = [0, 0, ''];
  for (const lexeme of text.includes('#') ? new Lexer().lex(text) : []) {
    if (lexeme.startsWith('#') && previous !== CST.SCALAR) {
      while ((members[next]?.start ?? offset) < offset) next++;
      const [column, after] = [columnOf(offset), members[next]];
      let owner = members[next - 1];
      if (text.slice(offset - column, offset).trim() === '') {
        const isFoot = column > (after ? columnOf(after.start) : -1);
        let at = next - 1;
        while (isFoot && at > 0 && columnOf(members[at]?.start ?? 0) > column) at--;
        owner = isFoot ? members[at] : after;
      }
      comments.push({ start: offset + 1, end: offset + lexeme.length, path: owner?.path ?? [] });
    }
    // The lexer's own marks are no part of the text.
    if (previous === CST.SCALAR || ![CST.SCALAR, CST.DOCUMENT, CST.FLOW_END].includes(lexeme)) offset += lexeme.length;
    previous = lexeme;
  }
  return comments;
}

export const yaml: Store = {
  layout,
  separator: '\n',
  printMetadata: (age, fields) =>
    yamlLibrary()
      .stringify({ sops: { age, ...fields } }, { version: '1.1', lineWidth: 0 })
      .trimEnd(),
};
