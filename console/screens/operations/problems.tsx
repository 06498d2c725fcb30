import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Accept } from '../../api/generated.js';
import { request } from '../../api/request.js';
import { useAction } from '../../api/use-action.js';
import { Button, Tabs } from '../../parts/controls.js';
import { Dialog } from '../../parts/dialog.js';
import { faultsOf } from '../../parts/faults.js';
import { Icon } from '../../parts/icon.js';
import { Empty, Failure } from '../../parts/notices.js';
import { Page } from '../../parts/page.js';
import { ProblemList } from '../../parts/problem-list.js';
import { hrefWith, links, type Route } from '../../state/route.js';
import { useSession } from '../../state/session.js';

const SEVERITIES = [
  ['All', undefined],
  ['Errors', 'ERROR'],
  ['Warnings', 'WARNING'],
] as const;

/** The codes of the problems that `accept` ends. */
const ACCEPTABLE = ['FILES_GONE', 'LOST_REFERENCE'];

function AcceptFiles({ storage }: { storage: string }): VNode {
  const [isAsking, setAsking] = useState(false);
  const accepting = useAction();
  async function accept(): Promise<string> {
    const { accept: revision } = await request(Accept, { storage });
    setAsking(false);
    return `Accepted, as of revision ${revision}.`;
  }
  return (
    <div class="actions">
      <Button onClick={() => setAsking(true)}>Accept the files</Button>
      {isAsking && (
        <Dialog title={`Accept the files of ${storage}`} onClose={() => setAsking(false)}>
          <div class="dialog-body">
            <p>
              Where only their past holds them back, the files will be served as they are now. Running applications will
              get placeholders that no longer resolve, and lose the keys of files that have gone.
            </p>
            <Failure error={accepting.error} />
            <Button kind="danger" onClick={() => accepting.run(accept)}>
              Accept
            </Button>
          </div>
        </Dialog>
      )}
    </div>
  );
}

export function ProblemsScreen({ params }: Route): VNode {
  const { problems, viewer } = useSession();
  const having = (severity: string | undefined): typeof problems =>
    problems.filter((problem) => severity === undefined || problem.severity === severity);
  const shown = having(params.severity);
  const tabs = SEVERITIES.map(([name, severity]) => ({
    name,
    to: hrefWith({ severity }),
    count: faultsOf(having(severity)).length,
    isCurrent: severity === params.severity,
  }));
  return (
    <Page title="Problems" about="What is wrong now. A broken file or config never replaces a good one.">
      {problems.length > 0 && <Tabs label="Severity" tabs={tabs} />}
      {shown.length === 0 && (
        <Empty icon="good" title={problems.length === 0 ? 'No problems' : 'None of this kind'}>
          {problems.length === 0 && <p>Every file parses, and every reference resolves.</p>}
        </Empty>
      )}
      {[...Map.groupBy(shown, ({ storage }) => storage)].map(([storage, group]) => (
        <section key={storage} class="card">
          <div class="card-head">
            <Icon name={storage ? 'storage' : 'instance'} />
            <h2 class="grow">{storage ? <a href={links.storage(storage)}>{storage}</a> : 'The server'}</h2>
            {viewer.admin && group.some(({ code }) => ACCEPTABLE.includes(code)) && <AcceptFiles storage={storage} />}
          </div>
          <ProblemList problems={group} />
        </section>
      ))}
    </Page>
  );
}
