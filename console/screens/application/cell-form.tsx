import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { formatPath } from '../../../src/model/path.js';
import type { Edit, Value } from '../../api/generated.js';
import { EditsPreview, type Proposal } from '../../editing/edits-preview.js';
import { Badge, Button, Form } from '../../parts/controls.js';
import { revealed } from '../../state/secrets.js';
import { useSession } from '../../state/session.js';
import { useStore } from '../../state/store.js';
import { emptyText, type LayerFile, reachOf, useNewLayers } from './layers.js';
import { type Config, layerOf, profileIn } from './matrix.js';
import { KINDS, type Kind, kindOf, typedValue } from './typed-value.js';

interface CellFormProps {
  readonly storage: string;
  readonly config: Config;
  readonly name: string;
  readonly property: (Value & { readonly origins: readonly Value[] }) | undefined;
  /** Strongest first. */
  readonly layers: readonly LayerFile[];
  /** The revision that `property` was read at. */
  readonly revision: number;
  onClose(): void;
}

export function CellForm({ storage, config, name, property, layers, revision, onClose }: CellFormProps): VNode {
  const { viewer } = useSession();
  const isMasked = !(useStore(revealed) && viewer.secrets) && property?.sensitive === true;
  // What the user saw when they began, which later revisions must not move.
  const [ifRevision] = useState(revision);
  const [kind, setKind] = useState(kindOf(property));
  const [typed, setTyped] = useState<string>();
  const [initial] = useState(property?.type === 'NULL' ? property.raw || 'null' : (property?.raw ?? ''));
  const text = typed ?? (isMasked ? '' : initial);
  const [fault, setFault] = useState<string>();
  const [proposal, setProposal] = useState<Proposal>();
  const field = useRef<HTMLInputElement & HTMLTextAreaElement>(null);
  // Before the form is painted, so that no key that is typed at once is lost.
  useLayoutEffect(() => {
    field.current?.focus();
    field.current?.select();
  }, []);

  const winner = property && layerOf(property.origins[0] ?? property);
  const targets = [...useNewLayers(storage, config, layers).toReversed(), ...layers.filter(({ writable }) => writable)];
  const usual = targets.find(
    (layer) => !layer.isNew && (layer.name === winner || profileIn(layer.name, config.document) !== undefined),
  );
  const [chosen, setChosen] = useState<string>();
  const target = targets.find((layer) => layer.name === chosen) ?? usual ?? targets[0];
  const origin = property?.origins.find((candidate) => layerOf(candidate) === target?.name);
  const strength = (layer: string | undefined): number => config.layers.indexOf(layer ?? '');
  const isHidden = target && !target.isNew && strength(target.name) < strength(winner);

  function propose(title: string, edit: (path: string) => Edit): void {
    if (!target) return;
    const { file, isNew } = target;
    // A layer may spell the key its own way, as an .env file does.
    const path = origin?.path ?? formatPath({ storage, document: target.name, key: name });
    const edits = [...(isNew ? [{ putDocument: { storage, file, text: emptyText(file) } }] : []), edit(path)];
    setProposal({ title, edits, ifRevision, creates: isNew ? file : undefined });
  }

  function previewValue(): void {
    const result = isMasked && text === '' ? { fault: 'Type the new secret.' } : typedValue(text, kind);
    setFault('fault' in result ? result.fault : undefined);
    if ('value' in result) propose(`Set ${name} in ${target?.name}`, (path) => ({ set: { path, ...result } }));
  }

  const fieldProps = {
    ref: field,
    class: 'mono',
    spellcheck: false,
    value: text,
    'aria-invalid': fault !== undefined,
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) => setTyped(currentTarget.value),
  };
  return (
    <>
      <Form class="cell-form" onSubmit={previewValue}>
        <div class="fields">
          {/* biome-ignore lint/a11y/noLabelWithoutControl: either branch is its control */}
          <label class="field grow">
            Value
            {isMasked ? (
              <input {...fieldProps} type="password" autocomplete="new-password" placeholder="The new secret" />
            ) : (
              <textarea
                {...fieldProps}
                rows={Math.min(10, text.split('\n').length)}
                onKeyDown={(event) => {
                  if (event.key !== 'Enter' || event.shiftKey || event.isComposing || text.includes('\n')) return;
                  event.preventDefault();
                  previewValue();
                }}
              />
            )}
          </label>
          <label class="field">
            Type
            <select value={kind} onChange={(event) => setKind(event.currentTarget.value as Kind)}>
              {KINDS.map((option) => (
                <option key={option}>{option}</option>
              ))}
            </select>
          </label>
        </div>
        {fault && (
          <p class="ink error" role="alert">
            {fault}
          </p>
        )}
        <fieldset>
          <legend>Write to</legend>
          {targets.map((layer) => (
            <label key={layer.name} class="choice">
              <input type="radio" name="layer" checked={layer === target} onChange={() => setChosen(layer.name)} />
              <span class="grow">
                <code>{layer.name.includes('@') ? layer.name : layer.file}</code>
                <small>{reachOf(layer.name, config.document)}</small>
              </span>
              {layer.isNew && <Badge tone="good">New file</Badge>}
              {layer.name === winner && <Badge tone="accent">In force</Badge>}
            </label>
          ))}
        </fieldset>
        {isHidden && <p class="ink warning">{winner} is stronger, so this cell would not change.</p>}
        <div class="actions">
          {origin && (
            <Button
              icon="trash"
              kind="quiet"
              onClick={() => propose(`Remove ${name} from ${target?.name}`, (path) => ({ delete: path }))}
            >
              Remove
            </Button>
          )}
          <span class="grow" />
          <Button onClick={onClose}>Cancel</Button>
          <Button kind="primary" submits disabled={!target}>
            Preview
          </Button>
        </div>
      </Form>
      {proposal && <EditsPreview proposal={proposal} onClose={() => setProposal(undefined)} onSaved={onClose} />}
    </>
  );
}
