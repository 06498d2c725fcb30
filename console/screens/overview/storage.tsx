import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { SCHEME } from '../../../src/model/path.js';
import { Documents, Refresh, Storages } from '../../api/generated.js';
import { documentOfFile, itemsOf } from '../../api/replies.js';
import { request } from '../../api/request.js';
import { useAction } from '../../api/use-action.js';
import { useQuery } from '../../api/use-query.js';
import { Badge, Button, Filter, LinkButton } from '../../parts/controls.js';
import { Icon } from '../../parts/icon.js';
import { NameDialog } from '../../parts/name-dialog.js';
import { Empty, Failure, Loaded } from '../../parts/notices.js';
import { Page } from '../../parts/page.js';
import { ProblemList } from '../../parts/problem-list.js';
import { Some } from '../../parts/some.js';
import { count, holds } from '../../parts/words.js';
import { go, links, type Route, setParams } from '../../state/route.js';
import { useSession } from '../../state/session.js';
import { useStale } from './attention.js';
import { Applications, Environments, type Storage, StorageFacts } from './storage-card.js';

function NewFile({ storage, onClose }: { storage: string; onClose(): void }): VNode {
  function open(file: string): void {
    const name = documentOfFile(file);
    go(links.file(storage, name, { new: file.slice(name.length + 1) }));
  }
  return (
    <NameDialog
      title="New file"
      label="Name, with its extension"
      example="billing-prod.yml"
      pattern=".+\.\w+"
      onName={open}
      onClose={onClose}
    />
  );
}

function Files({ storage, filter }: { storage: string; filter: string }): VNode {
  const answer = useQuery(Documents, { storage });
  const documents = itemsOf(answer.data?.storageList?.[0]?.documents).filter(({ file }) => holds(file, filter));
  const files = [...Map.groupBy(documents, ({ file }) => file)];
  return (
    <Loaded answer={answer}>
      {() => (
        <Some of={files} first={100}>
          {(shown) => (
            <ul class="rows files">
              {shown.length === 0 && <li class="none">{filter ? 'No file matches.' : 'No files.'}</li>}
              {shown.map(([file, parts]) => (
                <li key={file} class="row">
                  <Icon name="file" />
                  <a class="clip" href={links.file(storage, documentOfFile(file))}>
                    {file}
                  </a>
                  {parts.some(({ stale }) => stale) && <Badge tone="warning">Stale</Badge>}
                  <span class="tally">
                    {count(
                      parts.reduce((sum, { len }) => sum + (len ?? 0), 0),
                      'key',
                    )}
                  </span>
                </li>
              ))}
            </ul>
          )}
        </Some>
      )}
    </Loaded>
  );
}

function Contents({ storage, filter }: { storage: Storage; filter: string }): VNode {
  const problems = useSession().problems.filter((problem) => problem.storage === storage.name);
  const stale = useStale().data;
  return (
    <>
      {problems.length > 0 && (
        <div class="card">
          <ProblemList problems={problems} first={3} />
        </div>
      )}
      <div class="toolbar">
        <Filter label="Filter by name" value={filter} onInput={(text) => setParams({ filter: text || null })} />
      </div>
      <section class="card">
        <div class="card-head">
          <h2>Applications</h2>
          <Environments storage={storage} />
        </div>
        <Applications storage={storage} filter={filter} stale={stale} first={120} />
      </section>
      <section class="card">
        <div class="card-head">
          <h2>Files</h2>
        </div>
        <Files storage={storage.name} filter={filter} />
      </section>
    </>
  );
}

export function StorageScreen({ storage: name, params }: Route): VNode {
  const answer = useQuery(Storages, { name });
  const storage = itemsOf(answer.data?.storageList).find((each) => each.name === name);
  const { viewer } = useSession();
  const [isAdding, setAdding] = useState(false);
  const refreshing = useAction();
  const refresh = async (): Promise<string> =>
    `Read again, as of revision ${(await request(Refresh, { storage: name })).refresh}.`;
  const actions = storage && (
    <>
      {(viewer.admin || storage.writable) && (
        <Button icon="refresh" onClick={() => refreshing.run(refresh)}>
          Read again
        </Button>
      )}
      <LinkButton to={links.history(SCHEME + name)} icon="history">
        History
      </LinkButton>
      {storage.writable && (
        <Button icon="plus" kind="primary" onClick={() => setAdding(true)}>
          New file
        </Button>
      )}
    </>
  );
  return (
    <Page title={name} about={storage && <StorageFacts storage={storage} />} actions={actions}>
      <Failure error={refreshing.error} />
      <Loaded answer={answer}>
        {() =>
          storage ? (
            <Contents storage={storage} filter={params.filter ?? ''} />
          ) : (
            <Empty icon="storage" title="There is no such storage">
              <p>It may have been removed, or this token may not read it.</p>
            </Empty>
          )
        }
      </Loaded>
      {isAdding && <NewFile storage={name} onClose={() => setAdding(false)} />}
    </Page>
  );
}
