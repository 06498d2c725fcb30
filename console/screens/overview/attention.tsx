import type { VNode } from 'preact';
import { documentPath } from '../../../src/model/path.js';
import { Hooks, Instances, Stale } from '../../api/generated.js';
import { itemsOf } from '../../api/replies.js';
import { request } from '../../api/request.js';
import { type Answer, useLive, useQuery } from '../../api/use-query.js';
import { faultsOf, isError } from '../../parts/faults.js';
import { Icon, type IconName } from '../../parts/icon.js';
import { ProblemList } from '../../parts/problem-list.js';
import { count, numberText } from '../../parts/words.js';
import { href } from '../../state/route.js';
import { useSession } from '../../state/session.js';

const SHOWN_PROBLEMS = 3;

/** The paths of the configs and documents that are served from their last good version. Each has a problem. */
export function useStale(): Answer<readonly string[]> {
  const storages = [...new Set(useSession().problems.map(({ storage }) => storage))].filter(Boolean);
  async function staleIn(storage: string, signal: AbortSignal): Promise<string[]> {
    const found = (await request(Stale, { storage }, { signal })).storageList?.[0];
    const documents = itemsOf(found?.documents).map(({ name, stale }) => ({
      path: documentPath(storage, name),
      stale,
    }));
    return [...(found?.configs ?? []), ...documents].filter(({ stale }) => stale).map(({ path }) => path);
  }
  const load = async (signal: AbortSignal): Promise<string[]> =>
    (await Promise.all(storages.map((storage) => staleIn(storage, signal)))).flat();
  return useLive(storages.join(), load, { keep: true });
}

interface TileProps {
  readonly screen: string;
  readonly icon: IconName;
  readonly name: string;
  /** Undefined while it is not known. */
  readonly number: number | undefined;
  readonly tone: 'error' | 'warning';
  readonly note: string | undefined;
}

function Tile({ screen, icon, name, number, tone, note }: TileProps): VNode {
  return (
    <a class={`card tile ${number ? tone : ''}`} href={href([screen])}>
      <span class="tile-name">
        <Icon name={icon} />
        {name}
      </span>
      <strong>{number === undefined ? '–' : numberText(number)}</strong>
      <span class="hint">{note}</span>
    </a>
  );
}

/** What is broken, stale, failing or behind. */
export function Attention({ stale }: { stale: readonly string[] | undefined }): VNode {
  const { viewer, problems } = useSession();
  const hooks = useQuery(Hooks, viewer.admin ? { attempts: 0 } : undefined, { poll: true }).data?.hooks;
  const instances = useQuery(Instances, {}, { poll: true }).data?.instances;
  const faults = faultsOf(problems);
  const errors = faults.filter(isError);
  const paused = hooks?.filter(({ state }) => state === 'PAUSED').length;
  const rejecting = instances?.filter(({ state }) => state === 'REJECTED').length;
  return (
    <section aria-label="What needs attention" class="stack">
      <div class="tiles">
        <Tile
          screen="problems"
          icon="error"
          name="Errors"
          number={errors.length}
          tone="error"
          note={`and ${count(faults.length - errors.length, 'warning')}`}
        />
        <Tile
          screen="problems"
          icon="history"
          name="Stale"
          number={stale?.length}
          tone="warning"
          note="served from the last good version"
        />
        {viewer.admin && (
          <Tile
            screen="hooks"
            icon="hook"
            name="Hooks failing"
            number={hooks?.filter(({ state }) => state === 'RETRYING').length}
            tone="error"
            note={hooks && `of ${count(hooks.length, 'hook')}${paused ? `, and ${paused} paused` : ''}`}
          />
        )}
        <Tile
          screen="instances"
          icon="instance"
          name="Instances behind"
          number={instances?.filter(({ state }) => state !== 'CURRENT').length}
          tone={rejecting ? 'error' : 'warning'}
          note={
            instances &&
            `of ${count(instances.length, 'instance')}${rejecting ? `; ${rejecting} refused a change` : ''}`
          }
        />
      </div>
      {errors.length > 0 && (
        <div class="card">
          <ProblemList problems={problems.filter(isError)} first={SHOWN_PROBLEMS} />
        </div>
      )}
    </section>
  );
}
