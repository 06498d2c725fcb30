import type { VNode } from 'preact';
import { Instances } from '../../api/generated.js';
import { useQuery } from '../../api/use-query.js';
import { Badge, Filter, Tabs } from '../../parts/controls.js';
import { Empty, Loaded } from '../../parts/notices.js';
import { Page } from '../../parts/page.js';
import { Table } from '../../parts/table.js';
import { Time } from '../../parts/time.js';
import { holds, placeName } from '../../parts/words.js';
import { hrefWith, links, type Route, setParams } from '../../state/route.js';

type Instance = Instances['instances'][number];

const STATES = {
  REJECTED: ['error', 'Rejected'],
  BEHIND: ['warning', 'Behind'],
  CURRENT: ['good', 'Current'],
} as const;
const ORDER = Object.keys(STATES);

const labelsOf = ({ labels }: Instance): string[] => Object.entries(labels ?? {}).map((pair) => pair.join('='));

function InstanceCells({ instance }: { instance: Instance }): VNode {
  const { id, path, rollouts, revision, state, error, seenAt } = instance;
  const [tone, name] = STATES[state];
  return (
    <>
      <td>
        <p class="mono">{id}</p>
        <div class="meta">
          {labelsOf(instance).map((label) => (
            <span key={label}>{label}</span>
          ))}
        </div>
      </td>
      <td>
        <Badge tone={tone}>{name}</Badge>
        {error && <p class="hint">{error}</p>}
      </td>
      <td>
        <a href={links.path(path)}>{placeName(path)}</a>
        {rollouts.length > 0 && <p class="hint">with {rollouts.join(', ')}</p>}
      </td>
      <td>#{revision}</td>
      <td class="faint">
        <Time at={seenAt} />
      </td>
    </>
  );
}

function InstanceList({ instances, params }: Pick<Instances, 'instances'> & Pick<Route, 'params'>): VNode {
  const { filter = '' } = params;
  const matching = instances
    .filter((each) =>
      [each.id, placeName(each.path), ...labelsOf(each), ...each.rollouts].some((text) => holds(text, filter)),
    )
    .sort((a, b) => ORDER.indexOf(a.state) - ORDER.indexOf(b.state) || a.id.localeCompare(b.id));
  const having = (state: string | undefined): Instance[] => matching.filter((each) => !state || each.state === state);
  const kinds = [[undefined, 'All'], ...Object.entries(STATES).map(([state, [, name]]) => [state, name])];
  const tabs = kinds.map(([state, name = '']) => ({
    name,
    to: hrefWith({ state }),
    count: having(state).length,
    isCurrent: state === params.state,
  }));
  const shown = having(params.state);
  return (
    <>
      <div class="toolbar">
        <Tabs label="State" tabs={tabs} />
        <span class="grow" />
        <Filter label="Filter instances" value={filter} onInput={(text) => setParams({ filter: text || null })} />
      </div>
      {shown.length === 0 ? (
        <Empty icon="instance" title="No instance matches" />
      ) : (
        <div class="card">
          <Table of={shown} first={200} class="instances" columns={['Instance', 'State', 'Config', 'Revision', 'Seen']}>
            {(instance) => <InstanceCells instance={instance} />}
          </Table>
        </div>
      )}
    </>
  );
}

export function InstancesScreen({ params }: Route): VNode {
  const answer = useQuery(Instances, {}, { poll: true });
  return (
    <Page title="Instances" about="What is running, and whether it has put its latest config in force.">
      <Loaded answer={answer}>
        {({ instances }) =>
          instances.length > 0 ? (
            <InstanceList instances={instances} params={params} />
          ) : (
            <Empty icon="instance" title="No instance has reported">
              <p>
                A program is listed here while it follows a config with the client library or <code>mollydb run</code>.
              </p>
            </Empty>
          )
        }
      </Loaded>
    </Page>
  );
}
