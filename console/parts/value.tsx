import type { VNode } from 'preact';
import type { ValueType } from '../api/generated.js';
import { MASK, revealed } from '../state/secrets.js';
import { useSession } from '../state/session.js';
import { useStore } from '../state/store.js';
import { Button } from './controls.js';
import { Icon } from './icon.js';

/** More than a line or a panel can show. The file has the rest. */
const LONGEST = 4000;

interface ValueTextProps {
  readonly text: string;
  readonly sensitive: boolean;
  /** The text of null is empty, so only a type tells the two apart. A change has none. */
  readonly type?: ValueType;
}

/** Every value on a page is drawn by this, so none is shown that should be masked. */
export function ValueText({ text, sensitive, type }: ValueTextProps): VNode {
  const isRevealed = useStore(revealed);
  const { viewer } = useSession();
  if (sensitive && !(isRevealed && viewer.secrets)) {
    return (
      <span class="value secret" role="img" aria-label="secret">
        <Icon name="lock" />
        {MASK}
      </span>
    );
  }
  if (text === '' && type !== 'STRING') return <span class="unset">{type === 'NULL' ? 'null' : 'empty'}</span>;
  if (text.trim() === '') return <span class="value faint">{JSON.stringify(text)}</span>;
  return (
    <span class="value">
      {sensitive && <Icon name="lock" />}
      {text.length > LONGEST ? `${text.slice(0, LONGEST)}…` : text}
    </span>
  );
}

/** Offered only to a token that gets the real values. */
export function RevealButton({ short = false }: { short?: boolean }): VNode | null {
  const isRevealed = useStore(revealed);
  if (!useSession().viewer.secrets) return null;
  const label = isRevealed ? 'Mask secrets' : 'Reveal secrets';
  return (
    <Button
      icon={isRevealed ? 'eyeOff' : 'eye'}
      kind={short ? 'quiet' : undefined}
      label={short ? label : undefined}
      onClick={() => revealed.set(!isRevealed)}
    >
      {!short && label}
    </Button>
  );
}
