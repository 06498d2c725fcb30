import type { ConfigName } from '../../client/copy.js';
import { Replica } from '../../client/replica.js';
import { type Endpoint, pauseAfter, ServerError } from '../../client/transport.js';
import { codeOf, messageOf } from '../../model/errors.js';
import { delay } from '../../tools/backoff.js';
import type { InstanceFlags } from '../flags.js';
import { Inherited, type Variables, variablesOf } from './environment.js';
import { Keeper, type Keeping } from './keeper.js';
import { Outside } from './outside.js';
import { createProvider, isSame } from './provision.js';
import { say } from './say.js';
import { readTemplate } from './templates.js';

export interface RunFlags extends Keeping, InstanceFlags {
  readonly profile?: string[];
  readonly prefix?: string;
  readonly template?: string[];
  readonly minInterval: number;
  readonly cacheFile?: string;
}

/** The longest that a timer takes. */
const FOR_EVER_MS = 2 ** 31 - 1;

const onError = (error: unknown): void => say(`${messageOf(error)} The program keeps the config that it has.`);

/** Answers the program's exit code. Once it has started, no fault of the config or the server stops it. */
export async function run(
  endpoint: Endpoint,
  name: ConfigName,
  argv: readonly string[],
  flags: RunFlags,
): Promise<number> {
  const ending = new AbortController();
  const inherited = new Inherited(process.env);
  const outside = new Outside(endpoint, onError, ending.signal);
  const provide = createProvider((flags.template ?? []).map(readTemplate), outside, inherited);
  const replica = new Replica<Variables>({
    endpoint,
    name,
    instance: flags.instance,
    labels: flags.label,
    cacheFile: flags.cacheFile,
    withFiles: true,
    accept: (copy) => variablesOf(copy, flags.prefix ?? ''),
    onError,
    onWarning: (message) => say(`warning: ${message}`),
  });
  let wake = new AbortController();
  replica.onChange = outside.onChange = () => wake.abort();

  /** Answers what kept the newest version from being put in force, if anything did. */
  async function reconsider(keeper: Keeper): Promise<unknown> {
    const wanted = replica.current;
    try {
      const next = await provide(wanted);
      replica.setOnTrial(!isSame(next, keeper.given));
      if (await keeper.give(next)) replica.confirm(wanted.copy);
      return undefined;
    } catch (error) {
      if (codeOf(error) === 'UNAVAILABLE' || error instanceof ServerError) return error;
      replica.refuse(wanted.copy.served, error);
      // What templates read outside the config still reaches the program.
      const { config } = keeper.given;
      if (config !== wanted)
        await provide(config)
          .then((next) => keeper.give(next))
          .catch(() => undefined);
      return error;
    } finally {
      replica.setOnTrial(false);
    }
  }

  /** Changes that come while it waits are taken together. What has failed is tried again, and said once. */
  async function keep(keeper: Keeper): Promise<void> {
    let [failures, givenAt, fault] = [0, performance.now(), undefined as unknown];
    while (!keeper.ended.aborted) {
      const interrupt = (): void => wake.abort();
      const { ended, given } = keeper;
      ended.addEventListener('abort', interrupt);
      await delay(failures > 0 ? pauseAfter(fault, failures) : FOR_EVER_MS, wake.signal);
      ended.removeEventListener('abort', interrupt);
      await delay(Math.max(0, givenAt + flags.minInterval * 1000 - performance.now()), ended);
      wake = new AbortController();
      if (ended.aborted) return;
      const said = fault && messageOf(fault);
      fault = await reconsider(keeper);
      if (fault && messageOf(fault) !== said) onError(fault);
      failures = fault || keeper.given.config !== replica.current || keeper.isEnding ? failures + 1 : 0;
      if (keeper.ended !== ended || !isSame(keeper.given, given)) givenAt = performance.now();
    }
  }

  try {
    await replica.start();
    const keeper = new Keeper(argv, inherited, flags, await provide(replica.current));
    replica.confirm(keeper.given.config.copy);
    await keep(keeper);
    return await keeper.finish();
  } finally {
    ending.abort();
    replica.close();
  }
}
