import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { decode, splitPath } from '../../../src/model/path.js';
import { History, type Revision } from '../../api/generated.js';
import { useQuery } from '../../api/use-query.js';
import { reverting, rollingBack, type Write } from '../../editing/write.js';
import { ChangeList } from '../../parts/change-list.js';
import { Button } from '../../parts/controls.js';
import { Failure } from '../../parts/notices.js';
import { Time } from '../../parts/time.js';
import { classes, count, numberText } from '../../parts/words.js';

const MORE_CHANGES = 2000;

/** A rollback is of one file or one storage, so only the history of those offers it. */
function rollbackOf(path: string | undefined, revision: number): Write | undefined {
  const parts = splitPath(path ?? '');
  if (!parts || parts.profiles !== undefined || parts.key !== undefined || path?.includes('*')) return undefined;
  return rollingBack(parts.storage, parts.document && decode(parts.document), revision);
}

interface RevisionCardProps {
  readonly revision: Revision;
  readonly path: string | undefined;
  readonly isLatest: boolean;
  readonly isPicked: boolean;
  mayWrite(path: string): boolean;
  onPick(): void;
  onWrite(write: Write): void;
}

export function RevisionCard(props: RevisionCardProps): VNode {
  const { revision, path, isLatest, isPicked, mayWrite, onPick, onWrite } = props;
  const { number, time, author, message, changeCount } = revision;
  const [most, setMost] = useState(0);
  const more = useQuery(History, most ? { path, first: 1, before: number + 1, changes: most } : undefined, {
    keep: true,
  });
  const { changes } = more.data?.history[0] ?? revision;
  const isWritable = changes.some((change) => mayWrite(change.path));
  const rollback = isWritable && !isLatest && rollbackOf(path, number);
  return (
    <li class={classes('card revision', isPicked && 'picked')}>
      <div class="card-head">
        <input type="checkbox" aria-label={`Compare revision ${number}`} checked={isPicked} onChange={onPick} />
        <div class="revision-title">
          <h2>{message ?? count(changeCount, 'change')}</h2>
          <span class="meta">
            <span>#{number}</span>
            {author && <span>{author}</span>}
            <Time at={time} />
          </span>
        </div>
        <div class="actions">
          {rollback && (
            <Button
              icon="history"
              kind="quiet"
              label={`Roll back to here: revision ${number}`}
              onClick={() => onWrite(rollback)}
            >
              Roll back to here
            </Button>
          )}
          {isWritable && (
            <Button
              icon="undo"
              kind="quiet"
              label={`Revert revision ${number}`}
              onClick={() => onWrite(reverting(number))}
            >
              Revert
            </Button>
          )}
        </div>
      </div>
      <ChangeList changes={changes} />
      <Failure error={more.error} />
      {changes.length < changeCount && (
        <button type="button" class="more" onClick={() => setMost(changes.length + MORE_CHANGES)}>
          Show more of its {numberText(changeCount)} changes
        </button>
      )}
    </li>
  );
}
