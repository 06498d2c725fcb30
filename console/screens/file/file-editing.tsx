import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { Problem } from '../../api/generated.js';
import { documentOfFile } from '../../api/replies.js';
import { refusalOf } from '../../api/request.js';
import { useLive } from '../../api/use-query.js';
import { Preview } from '../../editing/preview.js';
import { withoutLines } from '../../editing/secret-ranges.js';
import type { StoredFile } from '../../editing/stored-file.js';
import { applying, rehearse, type Write } from '../../editing/write.js';
import { Button } from '../../parts/controls.js';
import { faultsOf } from '../../parts/faults.js';
import { Notice } from '../../parts/notices.js';
import { ProblemList } from '../../parts/problem-list.js';
import { useSettled } from '../../parts/use-settled.js';
import { count } from '../../parts/words.js';
import { revealed } from '../../state/secrets.js';
import { useStore } from '../../state/store.js';
import { drafts, setDraft } from './drafts.js';
import { LazyEditor } from './lazy-editor.js';
import { mergeTexts } from './merge.js';

const CHECK_AFTER_MS = 400;
const NONE: readonly Problem[] = [];

/** What saving would be refused for, or would break. A refusal with no place is put on the file. */
async function problemsOf(write: Write, storage: string, file: string): Promise<readonly Problem[]> {
  try {
    return (await rehearse(write)).problems;
  } catch (error) {
    const { code, message, problems } = refusalOf(error);
    if (problems.length > 0 || code === 'CONFLICT' || code === 'NO_ANSWER') return problems;
    return [{ severity: 'ERROR', code, message, storage, file, line: null, column: null, key: null, config: null }];
  }
}

interface FileEditingProps {
  readonly storage: string;
  readonly stored: Pick<StoredFile, 'file' | 'readAt' | 'secrets' | 'writable'>;
  /** Null for a file that does not exist. */
  readonly text: string | null;
  /** Those of the text that is stored. */
  readonly problems: readonly Problem[];
  readonly line: number | undefined;
}

export function FileEditing({ storage, stored, text: storedText, problems: known, line }: FileEditingProps): VNode {
  const { file, readAt, writable, secrets } = stored;
  const name = `${storage}/${documentOfFile(file)}`;
  const latest = storedText ?? '';
  const draft = useStore(drafts).get(name);
  const text = draft?.text ?? latest;
  const isRevealed = useStore(revealed);
  const [isPreviewing, setPreviewing] = useState(false);
  const isOutdated = draft !== undefined && draft.base !== latest;
  const merged = useMemo(
    () => (isOutdated ? mergeTexts(draft.base, draft.text, latest) : undefined),
    [isOutdated, draft, latest],
  );

  const writeOf = (typed: string): Write =>
    applying(`Save ${file}`, {
      edits: [{ putDocument: { storage, file, text: typed } }],
      // While the text is the one that was typed over, later revisions changed only values that it reads.
      ifRevision: isOutdated ? draft.revision : readAt,
      creates: storedText === null ? file : undefined,
    });
  const settled = useSettled(draft?.text, CHECK_AFTER_MS);
  const checked = useLive(draft && settled, () => problemsOf(writeOf(settled ?? ''), storage, file), { keep: true });
  const problems = draft ? (checked.data ?? NONE) : known;
  const marked = useMemo(
    () => faultsOf(problems).filter((problem) => problem.storage === storage && problem.file === file),
    [problems, storage, file],
  );

  const fresh = { file, secrets, base: latest, revision: readAt };
  const rebase = isOutdated && (
    <Button onClick={() => setDraft(name, { ...fresh, text: merged ?? text })}>
      {merged === undefined ? 'Keep my text in place of theirs' : 'Merge their change into my text'}
    </Button>
  );
  return (
    <>
      {isOutdated && (
        <Notice tone="warning" title="This file has changed since you began">
          <p>{merged === undefined ? 'You both changed the same lines.' : 'The other change is on other lines.'}</p>
          {rebase}
        </Notice>
      )}
      <LazyEditor
        file={file}
        text={text}
        line={line}
        isReadOnly={!writable}
        secrets={
          isRevealed ? undefined : draft ? withoutLines(isOutdated ? [...secrets, ...draft.secrets] : secrets) : secrets
        }
        problems={marked}
        onChange={(typed) => setDraft(name, { ...fresh, ...drafts.value.get(name), text: typed })}
        onSave={() => setPreviewing(draft !== undefined)}
      />
      {problems.length > 0 && (
        // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it
        <section class="card file-problems" aria-label="Problems" tabIndex={0}>
          <ProblemList problems={problems} isLinked={!draft} />
        </section>
      )}
      {writable && (
        <div class="toolbar">
          <span class="hint grow" role="status">
            {draft
              ? `Not saved${problems.length > 0 ? ` · ${count(faultsOf(problems).length, 'problem')}` : ''}`
              : 'No changes'}
          </span>
          <Button disabled={!draft} onClick={() => setDraft(name, undefined)}>
            Discard
          </Button>
          <Button kind="primary" disabled={!draft} onClick={() => setPreviewing(true)}>
            Preview
          </Button>
        </div>
      )}
      {isPreviewing && (
        <Preview
          write={writeOf(text)}
          onConflict={rebase}
          onClose={() => setPreviewing(false)}
          onSaved={() => {
            setPreviewing(false);
            setDraft(name, undefined);
          }}
        />
      )}
    </>
  );
}
