import type { VNode } from 'preact';
import { Storages } from '../../api/generated.js';
import { itemsOf } from '../../api/replies.js';
import { useQuery } from '../../api/use-query.js';
import { Filter } from '../../parts/controls.js';
import { Icon } from '../../parts/icon.js';
import { Empty, Loaded } from '../../parts/notices.js';
import { Page } from '../../parts/page.js';
import { count } from '../../parts/words.js';
import { links, type Route, setParams } from '../../state/route.js';
import { useSession } from '../../state/session.js';
import { Attention, useStale } from './attention.js';
import { Applications, Environments, type Storage, StorageFacts } from './storage-card.js';

function NoStorage(): VNode {
  if (!useSession().viewer.admin) {
    return (
      <Empty icon="storage" title="This token sees no storage">
        <p>Ask an admin to add one, or for a token that may read one.</p>
      </Empty>
    );
  }
  return (
    <Empty icon="storage" title="Add your first storage">
      <p>A storage is a directory, a git repository or a table that holds configuration files. Register one:</p>
      <pre>mollydb register services ./config</pre>
      <p>Or start the server with a storage for each folder of a directory:</p>
      <pre>mollydb serve --storages ./storages</pre>
    </Empty>
  );
}

function StorageList({ storages, filter }: { storages: readonly Storage[]; filter: string }): VNode {
  const stale = useStale().data;
  return (
    <>
      <Attention stale={stale} />
      <div class="toolbar">
        <h2 class="grow">Storages</h2>
        <Filter label="Filter applications" value={filter} onInput={(text) => setParams({ filter: text || null })} />
      </div>
      {storages.map((storage) => (
        <section key={storage.name} class="card">
          <div class="card-head">
            <Icon name="storage" />
            <h3>
              <a href={links.storage(storage.name)}>{storage.name}</a>
            </h3>
            <StorageFacts storage={storage} />
            <Environments storage={storage} />
          </div>
          <Applications storage={storage} filter={filter} stale={stale} first={60} />
        </section>
      ))}
    </>
  );
}

export function OverviewScreen({ params }: Route): VNode {
  const answer = useQuery(Storages, {});
  const storages = itemsOf(answer.data?.storageList);
  const applications = storages.reduce((sum, storage) => sum + storage.applications.length, 0);
  const about = storages.length > 0 && `${count(applications, 'application')} in ${count(storages.length, 'storage')}`;
  return (
    <Page title="Overview" about={about}>
      <Loaded answer={answer}>
        {() => (storages.length > 0 ? <StorageList storages={storages} filter={params.filter ?? ''} /> : <NoStorage />)}
      </Loaded>
    </Page>
  );
}
