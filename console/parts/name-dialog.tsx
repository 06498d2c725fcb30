import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { Button, Form } from './controls.js';
import { Dialog } from './dialog.js';

interface NameDialogProps {
  readonly title: string;
  readonly label: string;
  readonly example: string;
  readonly pattern: string;
  /** More fields. */
  readonly children?: ComponentChildren;
  onName(name: string): void;
  onClose(): void;
}

/** Asks for the name of something that is to be made. */
export function NameDialog({ title, label, example, pattern, children, onName, onClose }: NameDialogProps): VNode {
  const [name, setName] = useState('');
  function submit(): void {
    onClose();
    onName(name.trim());
  }
  return (
    <Dialog title={title} onClose={onClose}>
      <Form class="dialog-body" onSubmit={submit}>
        <label class="field">
          {label}
          <input
            type="text"
            class="mono"
            placeholder={example}
            required
            pattern={pattern}
            value={name}
            onInput={(event) => setName(event.currentTarget.value)}
          />
        </label>
        {children}
        <Button kind="primary" submits>
          Continue
        </Button>
      </Form>
    </Dialog>
  );
}
