import { structuredPatch } from 'diff';
import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import type { Plan } from '../api/generated.js';
import { documentOfFile } from '../api/replies.js';
import { useLive } from '../api/use-query.js';
import { Badge } from '../parts/controls.js';
import { Icon } from '../parts/icon.js';
import { Loaded } from '../parts/notices.js';
import { Some } from '../parts/some.js';
import { MASK, revealed } from '../state/secrets.js';
import { useStore } from '../state/store.js';
import { maskText, type Secret, withoutLines } from './secret-ranges.js';
import { readStoredFile, type StoredFile } from './stored-file.js';

type FileChange = Plan['files'][number];

/** Beyond this many changed lines the search for the shortest diff is given up. */
const MOST_EDITS = 2000;
const KINDS = { ' ': 'same', '-': 'removed', '+': 'added', '…': 'gap' } as const;

interface Line {
  readonly sign: keyof typeof KINDS;
  /** Where it is in each text, from 1. */
  readonly before?: number;
  readonly after?: number;
}

function diffLines(before: string, after: string): Line[] {
  const patch = structuredPatch('', '', before, after, '', '', { context: 3, maxEditLength: MOST_EDITS });
  const whole = (text: string, sign: string): string[] => text.split('\n').map(() => sign);
  const hunks = patch?.hunks ?? [{ oldStart: 1, newStart: 1, lines: [...whole(before, '-'), ...whole(after, '+')] }];
  return hunks.flatMap(({ oldStart, newStart, lines }, i) => [
    ...(i > 0 ? [{ sign: '…' } as const] : []),
    ...lines.flatMap(([sign]): Line[] => {
      if (sign === '-') return [{ sign, before: oldStart++ }];
      if (sign === '+') return [{ sign, after: newStart++ }];
      return sign === ' ' ? [{ sign, before: oldStart++, after: newStart++ }] : [];
    }),
  ]);
}

interface DiffProps {
  readonly change: FileChange;
  /** The sensitive values that the write changes. */
  readonly secrets: readonly Secret[];
}

/** The real texts are compared and the masked ones shown, so a changed secret is still a changed line. */
function Lines({ change, secrets, stored }: DiffProps & { stored: StoredFile | null }): VNode {
  const [before, after] = [change.before ?? '', change.after ?? ''];
  const lines = useMemo(() => diffLines(before, after), [before, after]);
  const isRevealed = useStore(revealed);
  const [beforeLines, afterLines] = [before, after].map((text) => {
    const own = stored?.text === text ? stored.secrets : withoutLines(stored?.secrets ?? []);
    return (isRevealed ? text : maskText(text, [...own, ...secrets], MASK)).split('\n');
  });
  return (
    <Some of={lines} first={200}>
      {(shown) => (
        <div class="diff">
          {shown.map((line, i) => (
            <div key={i} class={KINDS[line.sign]}>
              <span class="number">{line.before}</span>
              <span class="number">{line.after}</span>
              <span class="sign">{line.sign}</span>
              <code>{line.before ? beforeLines?.[line.before - 1] : afterLines?.[(line.after ?? 0) - 1]}</code>
            </div>
          ))}
        </div>
      )}
    </Some>
  );
}

export function FileDiff({ change, secrets }: DiffProps): VNode {
  const { storage, file, before, after } = change;
  const stored = useLive(`${storage}/${file}`, (signal) => readStoredFile(storage, documentOfFile(file), signal));
  return (
    <div class="card">
      <div class="card-head">
        <Icon name="file" />
        <code>
          {storage}/{file}
        </code>
        {before === null && <Badge tone="good">New file</Badge>}
        {after === null && <Badge tone="error">Deleted</Badge>}
      </div>
      <Loaded answer={stored}>{(found) => <Lines change={change} secrets={secrets} stored={found} />}</Loaded>
    </div>
  );
}
