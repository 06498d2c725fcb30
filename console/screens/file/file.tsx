import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { documentPath } from '../../../src/model/path.js';
import type { Problem } from '../../api/generated.js';
import { documentOfFile } from '../../api/replies.js';
import { useLive } from '../../api/use-query.js';
import { EditsPreview, type Proposal } from '../../editing/edits-preview.js';
import { readStoredFile, type StoredFile } from '../../editing/stored-file.js';
import { Badge, Button, LinkButton } from '../../parts/controls.js';
import { Empty, Loaded, Notice } from '../../parts/notices.js';
import { Page } from '../../parts/page.js';
import { ProblemList } from '../../parts/problem-list.js';
import { Table } from '../../parts/table.js';
import { RevealButton, ValueText } from '../../parts/value.js';
import { count } from '../../parts/words.js';
import { go, links, type Route } from '../../state/route.js';
import { useSession } from '../../state/session.js';
import { useStore } from '../../state/store.js';
import { drafts } from './drafts.js';
import { FileEditing } from './file-editing.js';

const NONE: readonly Problem[] = [];

/** For a token that may not have the text. */
function Properties({ stored }: { stored: StoredFile }): VNode {
  return (
    <>
      <Notice tone="info" title="This token may not see all of this file, so its keys are shown in place of its text" />
      <div class="card">
        <Table of={stored.properties} first={500} columns={['Key', 'Value', 'Line']}>
          {({ key, value, type, sensitive, line }) => (
            <>
              <td class="key">{key}</td>
              <td>
                <ValueText text={value} type={type} sensitive={sensitive} />
              </td>
              <td class="faint">{line}</td>
            </>
          )}
        </Table>
      </div>
    </>
  );
}

function Actions({ storage, stored }: { storage: string; stored: StoredFile }): VNode {
  const [proposal, setProposal] = useState<Proposal>();
  const document = documentOfFile(stored.file);
  const edits = [{ deleteDocument: { storage, document } }];
  return (
    <>
      {stored.secrets.length > 0 && <RevealButton />}
      <LinkButton to={links.references(documentPath(storage, document))} icon="graph">
        References
      </LinkButton>
      <LinkButton to={links.history(documentPath(storage, document))} icon="history">
        History
      </LinkButton>
      {stored.writable && !stored.stale && stored.text !== null && (
        <Button
          icon="trash"
          label="Delete the file"
          onClick={() => setProposal({ title: `Delete ${stored.file}`, edits, ifRevision: stored.readAt })}
        />
      )}
      {proposal && (
        <EditsPreview
          proposal={proposal}
          onClose={() => setProposal(undefined)}
          onSaved={() => go(links.storage(storage))}
        />
      )}
    </>
  );
}

export function FileScreen({ storage, name, params }: Route): VNode {
  const session = useSession();
  const answer = useLive(name, (signal) => readStoredFile(storage, name, signal));
  const stored = answer.data;
  const document = stored ? documentOfFile(stored.file) : name;
  const problems = useMemo(
    () => session.problems.filter((each) => each.storage === storage && documentOfFile(each.file ?? '') === document),
    [session.problems, storage, document],
  );
  const draft = useStore(drafts).get(`${storage}/${document}`);
  const keyed = stored?.properties.find((property) => property.key === params.key && property.document === name);
  const line = Number(params.line) || keyed?.line || undefined;

  function absent(): VNode {
    // A file that was deleted under a draft is made again from it.
    const file = draft?.file ?? (params.new && `${name}.${params.new}`);
    if (problems.length > 0) {
      return (
        <Notice tone="error" title="This file has never been read. Mend it where it is kept.">
          <ProblemList problems={problems} isLinked={false} />
        </Notice>
      );
    }
    if (file && session.mayWrite(storage)) {
      const blank = { file, readAt: session.revision, secrets: draft?.secrets ?? [], writable: true };
      return <FileEditing storage={storage} stored={blank} text={null} problems={NONE} line={undefined} />;
    }
    return (
      <Empty icon="file" title="There is no such file">
        <p>It may have been removed, or this token may not read it.</p>
        <a href={links.history(documentPath(storage, name))}>See its history</a>
      </Empty>
    );
  }

  function present(file: StoredFile): VNode {
    return (
      <>
        {file.stale && (
          <Notice tone="warning" title="The file is broken or out of reach. This is its last good version.">
            <ProblemList problems={problems} first={3} isLinked={false} />
          </Notice>
        )}
        {file.text === null ? (
          <Properties stored={file} />
        ) : (
          <FileEditing
            storage={storage}
            stored={{ ...file, writable: file.writable && (!file.stale || draft !== undefined) }}
            text={file.text}
            problems={file.stale ? NONE : problems}
            line={line}
          />
        )}
      </>
    );
  }

  const about = stored && (
    <span class="meta">
      <span>{stored.format}</span>
      <span>{count(stored.properties.length, 'key')}</span>
      <span>Changed in revision {stored.revision}</span>
      {!stored.writable && <Badge>Read-only</Badge>}
    </span>
  );
  return (
    <Page
      title={stored?.file ?? (params.new ? `${name}.${params.new}` : name)}
      storage={storage}
      about={about}
      actions={stored && <Actions storage={storage} stored={stored} />}
      fills={stored?.text !== null}
    >
      <Loaded answer={answer}>{(file) => (file ? present(file) : absent())}</Loaded>
    </Page>
  );
}
