import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Hooks, PauseHook, ResumeHook } from '../../api/generated.js';
import { request } from '../../api/request.js';
import { useAction } from '../../api/use-action.js';
import { useQuery } from '../../api/use-query.js';
import { Badge, Button, Form } from '../../parts/controls.js';
import { Dialog } from '../../parts/dialog.js';
import { Empty, Failure, Loaded } from '../../parts/notices.js';
import { Page } from '../../parts/page.js';
import { Some } from '../../parts/some.js';
import { Table } from '../../parts/table.js';
import { Time } from '../../parts/time.js';
import { count } from '../../parts/words.js';
import { links } from '../../state/route.js';

type Hook = Hooks['hooks'][number];

const STATES = { RETRYING: ['error', 'Failing'], PAUSED: ['warning', 'Paused'], ACTIVE: ['good', 'Active'] } as const;
const urgencyOf = ({ state }: Hook): number => Object.keys(STATES).indexOf(state);

function Resend({ hook, onClose }: { hook: Hook; onClose(): void }): VNode {
  const [after, setAfter] = useState(String(Math.max(0, (hook.attempts[0]?.revision ?? hook.deliveredRevision) - 1)));
  const sending = useAction();
  async function resend(): Promise<string> {
    await request(ResumeHook, { id: hook.id, afterRevision: Number(after) });
    onClose();
    return `Sending again what came after revision ${after}.`;
  }
  return (
    <Dialog title="Resend" onClose={onClose}>
      <Form class="dialog-body" onSubmit={() => sending.run(resend)}>
        <p>
          <code>{hook.uri}</code> has had everything up to revision {hook.deliveredRevision}.
        </p>
        <label class="field">
          Send again everything after revision
          <input
            type="number"
            required
            min={0}
            max={hook.deliveredRevision}
            value={after}
            onInput={(event) => setAfter(event.currentTarget.value)}
          />
        </label>
        <Failure error={sending.error} />
        <Button kind="primary" submits>
          Resend
        </Button>
      </Form>
    </Dialog>
  );
}

function Attempts({ attempts }: Pick<Hook, 'attempts'>): VNode {
  if (attempts.length === 0) return <p class="none">No request since the server started.</p>;
  return (
    <Table of={attempts} first={3} class="attempts" columns={['Attempt', 'Revision', 'Answer']}>
      {({ time, revision, status, error }) => (
        <>
          <td>
            <Time at={time} />
          </td>
          <td>#{revision}</td>
          <td>
            <Badge tone={status !== null && status < 300 ? 'good' : 'error'}>{status ?? 'None'}</Badge> {error}
          </td>
        </>
      )}
    </Table>
  );
}

function HookCard({ hook, head }: { hook: Hook; head: number }): VNode {
  const { id, uri, verb, path, format, state, deliveredRevision } = hook;
  const [tone, stateName] = STATES[state];
  const lag = Math.max(0, head - deliveredRevision);
  const [isResending, setResending] = useState(false);
  const switching = useAction();
  const isPaused = state === 'PAUSED';
  async function pauseOrResume(): Promise<string> {
    await (isPaused ? request(ResumeHook, { id }) : request(PauseHook, { id }));
    return isPaused ? 'The hook carries on.' : 'The hook is paused, and keeps its place.';
  }
  return (
    <section class="card" aria-label={`${verb} ${uri} for ${path}`}>
      <div class="card-head">
        <div class="grow">
          <div class="toolbar">
            <h2 class="mono">
              <span class="faint">{verb}</span> {uri}
            </h2>
            <Badge tone={tone}>{stateName}</Badge>
          </div>
          <div class="meta">
            <a href={links.history(path)}>{path}</a>
            <span>{format}</span>
            <span>{lag === 0 ? 'Up to date' : `${count(lag, 'revision')} behind`}</span>
          </div>
        </div>
        <div class="actions">
          <Button icon={isPaused ? 'play' : 'pause'} onClick={() => switching.run(pauseOrResume)}>
            {isPaused ? 'Resume' : 'Pause'}
          </Button>
          <Button icon="refresh" onClick={() => setResending(true)}>
            Resend
          </Button>
        </div>
      </div>
      <Failure error={switching.error} />
      <Attempts attempts={hook.attempts} />
      {isResending && <Resend hook={hook} onClose={() => setResending(false)} />}
    </section>
  );
}

export function HooksScreen(): VNode {
  const answer = useQuery(Hooks, { attempts: 20 }, { poll: true });
  // Sorted once, so that a card does not move from under the pointer when its state changes.
  const [urgencies] = useState(new Map<string, number>());
  for (const hook of answer.data?.hooks ?? []) if (!urgencies.has(hook.id)) urgencies.set(hook.id, urgencyOf(hook));
  const byUrgency = (a: Hook, b: Hook): number => (urgencies.get(a.id) ?? 0) - (urgencies.get(b.id) ?? 0);
  return (
    <Page title="Hooks" about="URLs that are sent each change, in order, until they take it.">
      <Loaded answer={answer}>
        {({ hooks, revision }) =>
          hooks.length > 0 ? (
            <Some of={hooks.toSorted(byUrgency)} first={50}>
              {(shown) => shown.map((hook) => <HookCard key={hook.id} hook={hook} head={revision} />)}
            </Some>
          ) : (
            <Empty icon="hook" title="No hooks">
              <p>
                Add one with <code>mollydb hooks add</code>, or in a file that <code>--hooks</code> names.
              </p>
            </Empty>
          )
        }
      </Loaded>
    </Page>
  );
}
