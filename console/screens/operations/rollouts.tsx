import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { formatPath, splitPath } from '../../../src/model/path.js';
import { Instances, RolloutFile, Rollouts } from '../../api/generated.js';
import { documentIn, itemsOf } from '../../api/replies.js';
import { useQuery } from '../../api/use-query.js';
import { EditsPreview, type Proposal } from '../../editing/edits-preview.js';
import { Button, Form } from '../../parts/controls.js';
import { Icon } from '../../parts/icon.js';
import { Empty, Loaded } from '../../parts/notices.js';
import { Page } from '../../parts/page.js';
import { count } from '../../parts/words.js';
import { href, links } from '../../state/route.js';

type Rollout = NonNullable<NonNullable<Rollouts['storageList']>[number]>['rollouts'][number];

interface RolloutProps {
  readonly storage: string;
  readonly rollout: Rollout;
  readonly revision: number;
}

/** An `.env` file has its own spelling, and a key of the other would stand beside that one and overrule it. */
const percentKey = (keys: readonly string[]): string =>
  keys.some((key) => /^MOLLYDB_(?:WHEN|PERCENT)$/.test(key)) ? 'MOLLYDB_PERCENT' : 'mollydb.percent';

function PercentForm({
  storage,
  rollout: { name, percent },
  revision,
  keys,
}: RolloutProps & { keys: string[] }): VNode {
  const [typed, setTyped] = useState<{ text: string; ifRevision: number }>();
  const [proposal, setProposal] = useState<Proposal>();
  function preview(): void {
    if (!typed) return;
    const set = { path: formatPath({ storage, document: name, key: percentKey(keys) }), value: Number(typed.text) };
    setProposal({ title: `Give ${name} to ${set.value}%`, edits: [{ set }], ifRevision: typed.ifRevision });
  }
  function saved(): void {
    setProposal(undefined);
    setTyped(undefined);
  }
  return (
    <>
      <Form class="actions" onSubmit={preview}>
        <input
          type="number"
          aria-label={`Percentage of ${name}`}
          required
          min={0}
          max={100}
          step="any"
          value={typed?.text ?? percent}
          onInput={(event) => setTyped({ ifRevision: revision, ...typed, text: event.currentTarget.value })}
        />
        <Button submits disabled={!typed}>
          Preview
        </Button>
      </Form>
      {proposal && <EditsPreview proposal={proposal} onClose={() => setProposal(undefined)} onSaved={saved} />}
    </>
  );
}

function RolloutCard(props: RolloutProps & { instances: Instances['instances'] | undefined }): VNode {
  const { storage, rollout, instances } = props;
  const { name, application, when, percent } = rollout;
  const file = documentIn(useQuery(RolloutFile, { storage, name }).data, name);
  const reached = instances?.filter(
    (each) => each.rollouts.includes(name) && splitPath(each.path)?.storage === storage,
  );
  return (
    <section class="card" aria-label={`${storage}/${name}`}>
      <div class="card-head">
        <Icon name="rollout" />
        <h2>
          <a href={links.file(storage, name)}>{name}</a>
        </h2>
        <span class="meta grow">
          {application ? (
            <a href={links.application(storage, application)}>
              {storage}/{application}
            </a>
          ) : (
            <span>Every application of {storage}</span>
          )}
          {reached && <a href={href(['instances'], { filter: name })}>{count(reached.length, 'instance')}</a>}
        </span>
        {file?.writable && <PercentForm {...props} keys={itemsOf(file.properties).map(({ key }) => key)} />}
      </div>
      <div class="rollout">
        <strong>{percent}%</strong>
        <progress max={100} value={percent} aria-label="Share of the instances" />
        <p class="hint">
          {when ? (
            <>
              of the instances where <code>{when}</code>
            </>
          ) : (
            'of all instances'
          )}
        </p>
      </div>
    </section>
  );
}

export function RolloutsScreen(): VNode {
  const answer = useQuery(Rollouts, {});
  const instances = useQuery(Instances, {}, { poll: true }).data?.instances;
  const all = itemsOf(answer.data?.storageList).flatMap(({ name: storage, rollouts }) =>
    rollouts.map((rollout) => ({ storage, rollout })),
  );
  return (
    <Page title="Roll-outs" about="Layers that switch themselves on for some instances.">
      <Loaded answer={answer}>
        {({ revision }) =>
          all.length > 0 ? (
            all.map((each) => (
              <RolloutCard
                key={`${each.storage}/${each.rollout.name}`}
                {...each}
                revision={revision}
                instances={instances}
              />
            ))
          ) : (
            <Empty icon="rollout" title="No roll-outs">
              <p>
                To give a change to a tenth of the instances of billing, put it in <code>billing-new-pool.yml</code>:
              </p>
              <pre>{'mollydb:\n  percent: 10\ndb.pool: 50'}</pre>
            </Empty>
          )
        }
      </Loaded>
    </Page>
  );
}
