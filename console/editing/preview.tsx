import type { ComponentChildren, VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import type { Change } from '../api/generated.js';
import type { Refusal } from '../api/request.js';
import { useAction } from '../api/use-action.js';
import { useLive } from '../api/use-query.js';
import { ChangeList } from '../parts/change-list.js';
import { Button, Check, Form } from '../parts/controls.js';
import { Dialog } from '../parts/dialog.js';
import { faultsOf, isError } from '../parts/faults.js';
import { Failure, Loading, Notice } from '../parts/notices.js';
import { ProblemList } from '../parts/problem-list.js';
import { Some } from '../parts/some.js';
import { RevealButton } from '../parts/value.js';
import { count, placeName } from '../parts/words.js';
import { FileDiff } from './file-diff.js';
import type { Secret } from './secret-ranges.js';
import { type Rehearsal, rehearse, type Write } from './write.js';

const placesIn = (changes: readonly Change[]): number => new Set(changes.map(({ path }) => placeName(path))).size;

const isEmpty = ({ files, changes }: Rehearsal): boolean => files.length === 0 && changes.length === 0;

function Changes({ title, changes }: { title: string; changes: readonly Change[] }): VNode {
  return (
    <section>
      <h3>{title}</h3>
      <div class="card">
        <ChangeList changes={changes} isLinked={false} />
      </div>
    </section>
  );
}

function Effects({ plan }: { plan: Rehearsal }): VNode {
  const { files, configChanges, problems } = plan;
  if (isEmpty(plan)) return <Notice tone="info" title="This would change nothing" />;
  const sensitive = [...plan.changes, ...configChanges].filter((change) => change.sensitive);
  const secrets = sensitive.flatMap(({ key, previous, value }): Secret[] =>
    [previous, value].map((text) => ({ key, value: text ?? '' })),
  );
  // A layer may hold in the clear what is sensitive in its configs.
  const secretKeys = new Set(sensitive.map(({ key }) => key));
  const changes = plan.changes.map((change) => ({ ...change, sensitive: secretKeys.has(change.key) }));
  return (
    <>
      {problems.length > 0 ? (
        <section>
          <h3 class={problems.some(isError) ? 'ink error' : 'ink warning'}>
            This would cause {count(faultsOf(problems).length, 'problem')}
          </h3>
          <div class="card">
            <ProblemList problems={problems} first={5} isLinked={false} />
          </div>
        </section>
      ) : (
        <Notice tone="good" title="Nothing would break" />
      )}
      {files.length > 0 && (
        <section>
          <h3>{count(files.length, 'file')} would be written</h3>
          <Some of={files} first={10}>
            {(shown) => shown.map((change) => <FileDiff key={change.file} change={change} secrets={secrets} />)}
          </Some>
        </section>
      )}
      {configChanges.length > 0 ? (
        <Changes title={`${count(placesIn(configChanges), 'config')} would change`} changes={configChanges} />
      ) : (
        <Notice tone="info" title="No environment's config would change">
          <p>Instances that get a roll-out, and other lists of profiles, are not counted.</p>
        </Notice>
      )}
      {placesIn(changes) > (configChanges.length > 0 ? files.length : 0) && (
        <Changes title={`Values would change in ${count(placesIn(changes), 'document')}`} changes={changes} />
      )}
    </>
  );
}

function Refused({ error, onConflict }: { error: Refusal; onConflict: ComponentChildren }): VNode {
  if (error.code === 'CONFLICT' && onConflict) {
    return (
      <Notice tone="error" title="It changed while you were editing">
        <p>{error.message}</p>
        <p>Nothing was saved, and what you typed is kept.</p>
        {onConflict}
      </Notice>
    );
  }
  if (error.problems.length === 0) return <Failure error={error} />;
  return (
    <>
      <Notice tone="error" title="This can't be saved" />
      <div class="card">
        <ProblemList problems={error.problems} isLinked={false} />
      </div>
    </>
  );
}

interface PreviewProps {
  readonly write: Write;
  /** The way to go on after a conflict, which makes `write` anew. */
  readonly onConflict?: ComponentChildren;
  onClose(): void;
  onSaved(): void;
}

/** The one way by which the console writes. The preview follows the server, so it shows what saving would do now. */
export function Preview({ write, onConflict, onClose, onSaved }: PreviewProps): VNode {
  const [message, setMessage] = useState('');
  const [isForced, setForced] = useState(false);
  const saving = useAction();
  const live = useLive(write.identity, () => rehearse(write));
  // The write itself would show as a conflict, until the dialog closes.
  const shown = useRef(live);
  if (!saving.isBusy) shown.current = live;
  const { data: plan, error } = shown.current;
  const maySave = plan && !error && !isEmpty(plan) && (isForced || !plan.needsForce) && !saving.isBusy;

  const tried = useRef<string>(undefined);

  async function save(): Promise<string> {
    tried.current = write.identity;
    const force = isForced && plan?.needsForce === true;
    const { written } = await write.send({ dryRun: false, force, message: message.trim() || undefined });
    onSaved();
    return `Saved as revision ${written.number}.`;
  }

  return (
    <Dialog title={write.title} kind="wide" actions={<RevealButton short />} onClose={onClose}>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, so the keyboard must reach it */}
      <section class="dialog-body" aria-label="Preview" tabIndex={0}>
        {error ? (
          <Refused error={error} onConflict={onConflict} />
        ) : (
          tried.current === write.identity && <Failure error={saving.error} />
        )}
        {plan && <Effects plan={plan} />}
        {!plan && !error && <Loading />}
      </section>
      <Form class="dialog-foot" onSubmit={() => maySave && saving.run(save)}>
        {write.takesMessage && (
          <input
            type="text"
            class="grow"
            aria-label="Message"
            placeholder="Message: why is this changing?"
            value={message}
            onInput={(event) => setMessage(event.currentTarget.value)}
          />
        )}
        {plan?.needsForce && (
          <Check checked={isForced} onChange={setForced}>
            Write it although it breaks a config
          </Check>
        )}
        <div class="actions">
          <Button onClick={onClose}>Cancel</Button>
          <Button kind={plan?.needsForce ? 'danger' : 'primary'} submits disabled={!maySave}>
            {write.verb}
          </Button>
        </div>
      </Form>
    </Dialog>
  );
}
