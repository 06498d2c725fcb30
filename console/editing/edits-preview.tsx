import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Edit } from '../api/generated.js';
import { Button } from '../parts/controls.js';
import { useSession } from '../state/session.js';
import { Preview } from './preview.js';
import { applying } from './write.js';

export interface Proposal {
  readonly title: string;
  readonly edits: Edit[];
  readonly ifRevision: number;
  readonly creates?: string | undefined;
}

/** A preview of edits that need no merging: after a conflict they can be tried on the latest revision as they are. */
export function EditsPreview(props: { proposal: Proposal; onClose(): void; onSaved(): void }): VNode {
  const { proposal, ...ends } = props;
  const { revision } = useSession();
  const [ifRevision, setIfRevision] = useState(proposal.ifRevision);
  const onConflict = <Button onClick={() => setIfRevision(revision)}>Preview it on the latest version</Button>;
  return <Preview write={applying(proposal.title, { ...proposal, ifRevision })} onConflict={onConflict} {...ends} />;
}
