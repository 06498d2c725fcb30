import type { Agent, Dispatcher } from 'undici';
import { codeOf, MollyError, messageOf } from '../model/errors.js';
import type { HookDefinition } from '../model/hook.js';
import { decode } from '../model/path.js';
import { createDispatcher } from '../tools/dispatcher.js';
import type { HostGuard } from '../tools/host-guard.js';
import { sign } from './definition.js';
import type { Message } from './messages.js';
import type { Reply } from './verdict.js';

const LONGEST_REPLY_BYTES = 64 * 1024;

export interface HookSettings {
  readonly hosts: HostGuard;
  readonly proxy: string | undefined;
  readonly timeoutSeconds: number;
}

/** A request under way. */
export interface Sending {
  readonly reply: Promise<Reply>;
  cancel(): void;
}

/** Makes hooks' requests. It dials only addresses that the guard has passed, and follows no redirect. */
export class Sender {
  readonly #settings: HookSettings;
  #agent: Agent | undefined;

  constructor(settings: HookSettings) {
    this.#settings = settings;
  }

  /** Works out once what all of a hook's requests share. */
  prepare({ uri, verb, headers: own, secret }: HookDefinition): (message: Message) => Sending {
    const { hosts, proxy, timeoutSeconds } = this.#settings;
    this.#agent ??= createDispatcher({ guard: hosts, proxy, connectTimeoutMs: timeoutSeconds * 1000 });
    const agent = this.#agent;
    const { origin, pathname, search, username, password } = new URL(uri);
    const login: Record<string, string> =
      username || password
        ? { authorization: `Basic ${Buffer.from(`${decode(username)}:${decode(password)}`).toString('base64')}` }
        : {};
    const shared = { 'content-type': 'application/json', 'user-agent': 'mollydb', ...login, ...own };
    return ({ id, revision, body, change }) => {
      const timestamp = String(Math.floor(Date.now() / 1000));
      const headers: Record<string, string> = {
        ...shared,
        'webhook-id': id,
        'webhook-timestamp': timestamp,
        'mollydb-revision': String(revision),
      };
      if (change) headers['mollydb-change'] = change;
      if (secret) headers['webhook-signature'] = sign(secret, id, timestamp, body);
      return this.#dispatch(agent, { origin, path: pathname + search, method: verb, headers, body });
    };
  }

  async close(): Promise<void> {
    await this.#agent?.destroy();
  }

  /** The status decides, so a reply's body is read only to keep the connection, and not for long. */
  #dispatch(agent: Agent, request: Dispatcher.DispatchOptions): Sending {
    let controller: Dispatcher.DispatchController | undefined;
    let heard: Reply | undefined;
    let isOver = false;
    let bytes = 0;
    let resolve: (reply: Reply) => void;
    const reply = new Promise<Reply>((settle) => {
      resolve = settle;
    });
    const end = (error?: string): void => {
      isOver = true;
      clearTimeout(timer);
      resolve(heard ?? { error });
    };
    const abandon = (why: string): void => {
      if (isOver) return;
      end(why);
      controller?.abort(new Error(why));
    };
    const { timeoutSeconds } = this.#settings;
    const timer = setTimeout(() => abandon(`No answer within ${timeoutSeconds} s.`), timeoutSeconds * 1000);
    agent.dispatch(request, {
      onRequestStart(started) {
        controller = started;
        if (isOver) started.abort(new Error('Abandoned.'));
      },
      onResponseStart(_controller, status, headers) {
        if (status >= 200) heard = { status, retryAfter: headers['retry-after']?.toString() };
      },
      onResponseData(_controller, chunk) {
        bytes += chunk.length;
        if (bytes > LONGEST_REPLY_BYTES) abandon('The reply is too long.');
      },
      onResponseEnd: () => end(),
      onResponseError: (_controller, error) => end(describe(error)),
    });
    return { reply, cancel: () => abandon('Cancelled.') };
  }
}

function describe(error: Error): string {
  const [code, message] = [codeOf(error), messageOf(error)];
  return !code || error instanceof MollyError || message.includes(code) ? message : `${message} (${code})`;
}
