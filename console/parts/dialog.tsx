import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { Button } from './controls.js';

interface DialogProps {
  readonly title: string;
  /** A palette has no heading, and a click beside it closes it. */
  readonly kind?: 'small' | 'wide' | 'palette';
  readonly actions?: ComponentChildren;
  readonly children: ComponentChildren;
  onClose(): void;
}

/** The browser's own modal dialog, which holds the focus and closes on Escape. It opens on its first field. */
export function Dialog({ title, kind = 'small', actions, children, onClose }: DialogProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const [element, opener] = [dialog.current, document.activeElement];
    element?.showModal();
    element?.querySelector('input')?.focus();
    return () => {
      element?.close();
      if (opener instanceof HTMLElement) opener.focus();
    };
  }, []);
  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents: Escape does the same
    <dialog
      ref={dialog}
      class={`dialog ${kind}`}
      aria-label={title}
      onCancel={onClose}
      onClose={({ currentTarget }) => currentTarget.isConnected && onClose()}
      onClick={(event) => kind === 'palette' && event.target === event.currentTarget && onClose()}
    >
      {kind !== 'palette' && (
        <div class="dialog-head">
          <h2>{title}</h2>
          {actions}
          <Button icon="close" kind="quiet" label="Close" onClick={onClose} />
        </div>
      )}
      {children}
    </dialog>
  );
}
