import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { History } from '../../api/generated.js';
import { useLive, useQuery } from '../../api/use-query.js';
import { Preview } from '../../editing/preview.js';
import type { Write } from '../../editing/write.js';
import { ChangeList } from '../../parts/change-list.js';
import { Button } from '../../parts/controls.js';
import { Dialog } from '../../parts/dialog.js';
import { Empty, Loaded, Notice } from '../../parts/notices.js';
import { Page } from '../../parts/page.js';
import { ScopePicker } from '../../parts/scope-picker.js';
import { RevealButton } from '../../parts/value.js';
import { go, hrefWith, links, type Route, setParams } from '../../state/route.js';
import { differenceOf } from './difference.js';
import { RevisionCard } from './revision-card.js';
import { useWritable } from './use-writable.js';

const PAGE = 25;
const FIRST_CHANGES = 6;

const revisionIn = (text: string | undefined): number | undefined =>
  /^\d{1,9}$/.test(text ?? '') ? Number(text) : undefined;

function Comparison({ path, from, to }: { path: string | undefined; from: number; to: number }): VNode {
  const answer = useLive(`${path} ${from} ${to}`, (signal) => differenceOf(path, from, to, signal));
  return (
    <Dialog
      title={`From revision ${from} to revision ${to}`}
      kind="wide"
      actions={<RevealButton short />}
      onClose={() => setParams({ from: null, to: null })}
    >
      <div class="dialog-body">
        <Loaded answer={answer}>
          {(changes) =>
            changes.length > 0 ? (
              <div class="card">
                <ChangeList changes={changes} />
              </div>
            ) : (
              <Notice tone="info" title="Nothing differs between them" />
            )
          }
        </Loaded>
      </div>
    </Dialog>
  );
}

export function HistoryScreen({ params }: Route): VNode {
  const { path } = params;
  const before = revisionIn(params.before);
  const answer = useQuery(History, { path, first: PAGE, before, changes: FIRST_CHANGES });
  const mayWrite = useWritable();
  const [write, setWrite] = useState<Write>();
  const picked = [params.from, params.to].flatMap((text) => revisionIn(text) ?? []).sort((a, b) => a - b);
  const [from, to] = picked;

  function pick(number: number): void {
    const next = picked.includes(number) ? picked.filter((each) => each !== number) : [...picked, number];
    const [lower, higher] = next.sort((a, b) => a - b);
    setParams({ from: lower, to: higher });
  }

  const close = (): void => setWrite(undefined);
  const list = ({ history }: History): VNode => (
    <>
      {history.length === 0 && (
        <Empty icon="history" title="No revisions">
          <p>No change that this token sees is on record here.</p>
        </Empty>
      )}
      <ol class="stack">
        {history.map((revision, i) => (
          <RevisionCard
            key={`${path} ${revision.number}`}
            revision={revision}
            path={path}
            isLatest={i === 0 && before === undefined}
            isPicked={picked.includes(revision.number)}
            mayWrite={mayWrite}
            onPick={() => pick(revision.number)}
            onWrite={setWrite}
          />
        ))}
      </ol>
      <div class="actions">
        {before !== undefined && <Button onClick={() => turnTo(null)}>Newest</Button>}
        {history.length === PAGE && <Button onClick={() => turnTo(history.at(-1)?.number)}>Older</Button>}
      </div>
    </>
  );
  return (
    <Page
      title="History"
      about="Every change is a revision, whether it was made here, by the API or in a file."
      actions={<RevealButton />}
    >
      <div class="toolbar">
        <ScopePicker path={path} isWide onPick={(scope) => go(links.history(scope))} />
        <span class="tally" role="status">
          {from === undefined ? 'Tick two revisions to compare them' : `Tick another to compare with #${from}`}
        </span>
      </div>
      <Loaded answer={answer}>{list}</Loaded>
      {from !== undefined && to !== undefined && <Comparison path={path} from={from} to={to} />}
      {write && <Preview write={write} onClose={close} onSaved={close} />}
    </Page>
  );
}

function turnTo(before: number | null | undefined): void {
  go(hrefWith({ before }));
  document.querySelector('main')?.scrollTo(0, 0);
}
