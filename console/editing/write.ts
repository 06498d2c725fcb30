import { Apply, type Edit, type Plan, Revert, Rollback } from '../api/generated.js';
import { Refusal, request } from '../api/request.js';

interface Manner {
  readonly dryRun: boolean;
  readonly force: boolean;
  readonly message?: string | undefined;
}

/** A change to the files, which is previewed and then made by the same request. */
export interface Write {
  readonly title: string;
  /** On the button that makes it. */
  readonly verb: string;
  readonly takesMessage: boolean;
  /** Differs whenever the request does. */
  readonly identity: string;
  send(manner: Manner): Promise<{ written: { number: number } & Partial<Plan> }>;
}

interface Edits {
  readonly edits: Edit[];
  /** The revision that the user was looking at. */
  readonly ifRevision: number;
  /** A file that is believed not to exist. */
  readonly creates?: string | undefined;
}

export function applying(title: string, { edits, ifRevision, creates }: Edits): Write {
  async function send(manner: Manner): ReturnType<Write['send']> {
    const reply: Awaited<ReturnType<Write['send']>> = await request(Apply, { edits, ifRevision, ...manner });
    if (reply.written.files?.some(({ file, before }) => file === creates && before !== null))
      throw new Refusal('ALREADY_EXISTS', `The file ${creates} exists already. Open it to change it.`);
    return reply;
  }
  return { title, verb: 'Save', takesMessage: true, identity: JSON.stringify([edits, ifRevision]), send };
}

export function reverting(revision: number): Write {
  return {
    title: `Revert revision ${revision}`,
    verb: 'Revert',
    takesMessage: false,
    identity: `revert ${revision}`,
    send: ({ dryRun, force }) => request(Revert, { revision, dryRun, force }),
  };
}

export function rollingBack(storage: string, document: string | undefined, toRevision: number): Write {
  const title = `Roll ${document ? `${storage}/${document}` : `all of ${storage}`} back to revision ${toRevision}`;
  return {
    title,
    verb: 'Roll back',
    takesMessage: false,
    identity: title,
    send: ({ dryRun, force }) => request(Rollback, { storage, document, toRevision, dryRun, force }),
  };
}

export interface Rehearsal extends Plan {
  /** The server refuses it unless it is forced. */
  readonly needsForce: boolean;
}

/** A dry run. One that is refused for what it breaks is run again by force, to show all that it would do. */
export async function rehearse(write: Write, force = false): Promise<Rehearsal> {
  try {
    const { written } = await write.send({ dryRun: true, force });
    return { changes: [], configChanges: [], problems: [], files: [], ...written, needsForce: force };
  } catch (error) {
    if (force || !(error instanceof Refusal) || error.code !== 'INVALID_DOCUMENT') throw error;
    return rehearse(write, true).catch(() => Promise.reject(error));
  }
}
