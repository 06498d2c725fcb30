import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from 'commander';
import { MollyError, sentenceOf } from '../../../model/errors.js';
import { type Address, documentPath, formatPath, quote, SCHEME } from '../../../model/path.js';
import { describeProblem, type Problem } from '../../../model/problem.js';
import { delay } from '../../../tools/backoff.js';
import { printable } from '../../../tools/printable.js';
import { counted, warn } from '../../output.js';
import { askStorage } from '../by-name.js';
import { keysOf } from '../missing.js';
import { PROBLEMS } from '../problems.js';
import { ask } from '../remote-command.js';
import { documentOf } from '../targets.js';
import { apply } from '../write.js';
import { runCheck } from './check-command.js';
import {
  findRollout,
  INSTANCES,
  type Instance,
  isPassing,
  nameInstances,
  POLL_MS,
  ROLLOUTS,
  type Rollout,
} from './instances.js';

interface RolloutFlags {
  readonly steps: readonly number[];
  readonly bake: number;
  readonly timeout: number;
  readonly check?: string;
}

interface Survey {
  readonly revision: number;
  readonly instances: readonly Instance[];
  readonly storageList: readonly { readonly rollouts: readonly Rollout[] }[];
}

const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
const WITHDRAWAL_MS = 60_000;

/** Someone else has taken the roll-out over, so it is not ours to withdraw. */
class TakenOver extends MollyError {}

const failure = (message: string): MollyError => new MollyError('INVALID_DOCUMENT', message);

/** One roll-out on its way up. All its state is the percentage in its file. */
class Climb {
  readonly #command: Command;
  readonly #flags: RolloutFlags;
  /** Where its percentage stands. */
  readonly #address: Address;
  /** Selects the instances that it may reach. */
  readonly #path: string;
  readonly #signal: AbortSignal;
  /** Of our last write. */
  #revision: number | undefined;

  constructor(command: Command, flags: RolloutFlags, address: Address, { application }: Rollout, signal: AbortSignal) {
    this.#command = command;
    this.#flags = flags;
    this.#address = address;
    this.#path = application === null ? SCHEME + address.storage : documentPath(address.storage, application);
    this.#signal = signal;
  }

  async step(percent: number): Promise<void> {
    const { bake, timeout, check } = this.#flags;
    this.#signal.throwIfAborted();
    // Values that were edited since the last step have not been through it.
    const message = `Roll out ${this.#address.document} to ${percent}%`;
    const written = await apply(this.#command, [this.#edit(percent)], { ifRevision: this.#revision, message });
    this.#revision = written.number;
    await this.#checkApplies();
    const { chosen, all } = await this.#awaitCurrent(percent);
    console.log(`${percent}%: ${chosen} of ${counted(all, 'instance')} ${chosen === 1 ? 'has' : 'have'} it.`);
    if (chosen === 0) warn(`No listed instance has tried it at ${percent}%.`);
    for (const end = performance.now() + bake * 1000; performance.now() < end; await delay(POLL_MS, this.#signal))
      await this.#survey(percent);
    if (check !== undefined) {
      const signal = AbortSignal.any([this.#signal, AbortSignal.timeout(Math.ceil(timeout * 1000))]);
      this.#signal.throwIfAborted();
      const why = await runCheck(check, percent, signal);
      this.#signal.throwIfAborted();
      if (why) throw failure(why);
    }
    await this.#awaitCurrent(percent);
  }

  /** A roll-out that is broken, or breaks a config, reaches no one there, and so no one would refuse it. */
  async #checkApplies(): Promise<void> {
    const { storage, document } = this.#address;
    type Found = { problems: Problem[]; documents: { file: string }[] };
    const fields = `${PROBLEMS} documents(name: $document) { file }`;
    const found = await askStorage<Found>(this.#command, storage, fields, document);
    const problem = found?.problems.find(
      ({ severity, file, config }) => file === found.documents[0]?.file && (severity === 'ERROR' || config),
    );
    if (problem) throw failure(describeProblem(problem));
  }

  async withdraw(): Promise<void> {
    const flags = { force: true, message: `Withdraw ${this.#address.document}` };
    for (const end = performance.now() + WITHDRAWAL_MS; ; await sleep(POLL_MS)) {
      try {
        await apply(this.#command, [this.#edit(0)], flags);
        return;
      } catch (error) {
        if (!isPassing(error) || performance.now() > end) throw error;
      }
    }
  }

  #edit(percent: number): object {
    return { set: { path: formatPath(this.#address), value: percent } };
  }

  /** Waits until every chosen instance is current. */
  async #awaitCurrent(percent: number): Promise<{ chosen: number; all: number }> {
    const { timeout } = this.#flags;
    const end = performance.now() + timeout * 1000;
    // One that dies of the new values leaves the list, and must not pass for current by that.
    const awaited = new Map<string, Instance>();
    for (; ; await delay(POLL_MS, this.#signal)) {
      const { chosen, all } = (await this.#survey(percent)) ?? {};
      const behind = chosen?.filter(({ state }) => state !== 'CURRENT') ?? [];
      for (const { id, path } of chosen ?? []) awaited.delete(id + path);
      for (const instance of behind) awaited.set(instance.id + instance.path, instance);
      if (chosen && all !== undefined && awaited.size === 0) return { chosen: chosen.length, all };
      if (performance.now() > end)
        throw failure(
          chosen
            ? `After ${timeout} s these are not current: ${nameInstances([...awaited.values()])}.`
            : `After ${timeout} s the server still does not answer.`,
        );
    }
  }

  /** Throws if an instance has refused it. Undefined while the server is away, or this node has yet to see our write. */
  async #survey(percent: number): Promise<{ chosen: Instance[]; all: number } | undefined> {
    const { storage, document } = this.#address;
    this.#signal.throwIfAborted();
    const query = `query ($storage: String, $path: String) { revision storageList(name: $storage) { ${ROLLOUTS} } ${INSTANCES} }`;
    const survey = await ask<Survey>(this.#command, query, { storage, path: this.#path }).catch((error: unknown) =>
      isPassing(error) ? undefined : Promise.reject(error),
    );
    if (!survey || survey.revision < (this.#revision ?? 0)) return undefined;
    if (survey.storageList[0]?.rollouts.find(({ name }) => name === document)?.percent !== percent)
      throw new TakenOver('CONFLICT', `Someone else has changed or removed ${quote(document)}. It is left as it is.`);
    const chosen = survey.instances.filter(({ rollouts }) => rollouts.includes(document));
    const refusing = chosen.filter(({ state }) => state === 'REJECTED');
    if (refusing.length > 0) throw failure(`It was refused by ${nameInstances(refusing)}.`);
    return { chosen, all: survey.instances.length };
  }
}

export async function rollout(target: string, flags: RolloutFlags, command: Command): Promise<void> {
  const { storage, document } = documentOf(target);
  const found = await findRollout(command, storage, document);
  const keys = (await keysOf(command, { storage, document })) ?? [];
  const key = keys.some((one) => /^MOLLYDB_(?:WHEN|PERCENT)$/.test(one)) ? 'MOLLYDB_PERCENT' : 'mollydb.percent';
  // With no percentage of its own it has reached all that match, and the first step narrows it.
  const start = keys.includes(key) ? found.percent : 0;
  const steps = flags.steps.filter((step) => step >= start);
  if (steps.length === 0) throw new MollyError('BAD_INPUT', `${quote(document)} is at ${start}%, past every step.`);

  const interruption = new AbortController();
  const interrupt = (signal: string): void => interruption.abort(failure(`It was interrupted by ${signal}.`));
  for (const signal of SIGNALS) process.on(signal, interrupt);
  // A terminal or a pipe that has closed must not keep it from being withdrawn.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  const climb = new Climb(command, flags, { storage, document, key }, found, interruption.signal);
  let percent = start;
  try {
    for (percent of steps) await climb.step(percent);
    console.log(printable(`${document} is at ${percent}%.`));
  } catch (error) {
    if (error instanceof TakenOver) throw error;
    const code = error instanceof MollyError ? error.code : 'INVALID_DOCUMENT';
    const outcome = await climb.withdraw().then(
      () => `${quote(document)} is withdrawn: its percentage is 0.`,
      (why: unknown) => `It could NOT be withdrawn: ${sentenceOf(why)} Set ${key} to 0 in ${quote(document)}.`,
    );
    throw new MollyError(code, `At ${percent}%: ${sentenceOf(error)} ${outcome}`);
  } finally {
    for (const signal of SIGNALS) process.off(signal, interrupt);
  }
}
