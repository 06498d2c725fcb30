import { useState } from 'preact/hooks';
import { announce } from '../state/announcement.js';
import { noteActivity } from './live.js';
import { type Refusal, refusalOf } from './request.js';

export interface Action {
  readonly isBusy: boolean;
  readonly error: Refusal | undefined;
  /** `work` answers what to tell the user once it is done. */
  run(work: () => Promise<string>): Promise<void>;
}

/** Something that a button does to the server. */
export function useAction(): Action {
  const [isBusy, setBusy] = useState(false);
  const [error, setError] = useState<Refusal>();
  async function run(work: () => Promise<string>): Promise<void> {
    if (isBusy) return;
    setBusy(true);
    setError(undefined);
    try {
      announce(await work());
    } catch (thrown) {
      setError(refusalOf(thrown));
    }
    setBusy(false);
    noteActivity();
  }
  return { isBusy, error, run };
}
