import type { ButtonHTMLAttributes, ComponentChildren, VNode } from 'preact';
import { Icon, type IconName } from './icon.js';
import { classes } from './words.js';

export type Tone = 'good' | 'warning' | 'error' | 'accent' | 'plain';

type ButtonProps = Pick<ButtonHTMLAttributes, 'onClick' | 'disabled' | 'children' | 'aria-expanded'> & {
  readonly icon?: IconName;
  readonly kind?: 'primary' | 'quiet' | 'danger';
  /** Names a button that has no text, or whose text does not say enough. */
  readonly label?: string;
  readonly submits?: boolean;
};

export function Button({ icon, kind, label, submits, children, ...rest }: ButtonProps): VNode {
  return (
    <button
      type={submits ? 'submit' : 'button'}
      class={classes('button', kind, !children && 'square')}
      aria-label={label}
      title={children ? undefined : label}
      {...rest}
    >
      {icon && <Icon name={icon} />}
      {children}
    </button>
  );
}

export function LinkButton({ to, icon, children }: { to: string; icon: IconName; children: string }): VNode {
  return (
    <a class="button" href={to}>
      <Icon name={icon} />
      {children}
    </a>
  );
}

export function Badge({ tone = 'plain', children }: { tone?: Tone; children: ComponentChildren }): VNode {
  return <span class={`badge ${tone}`}>{children}</span>;
}

interface CheckProps {
  readonly checked: boolean;
  readonly isSwitch?: boolean;
  readonly children: ComponentChildren;
  onChange(checked: boolean): void;
}

export function Check({ checked, isSwitch, children, onChange }: CheckProps): VNode {
  return (
    <label class="check">
      <input
        type="checkbox"
        class={isSwitch ? 'switch' : undefined}
        checked={checked}
        onChange={(event) => onChange(event.currentTarget.checked)}
      />
      {children}
    </label>
  );
}

export function Filter({
  label,
  value,
  onInput,
}: {
  label: string;
  value: string;
  onInput(text: string): void;
}): VNode {
  return (
    <div class="filter">
      <Icon name="search" />
      <input
        type="search"
        aria-label={label}
        placeholder={label}
        value={value}
        onInput={(event) => onInput(event.currentTarget.value)}
      />
    </div>
  );
}

export interface Tab {
  readonly name: string;
  readonly to: string;
  readonly count: number;
  readonly isCurrent: boolean;
}

export function Tabs({ label, tabs }: { label: string; tabs: readonly Tab[] }): VNode {
  return (
    <nav class="tabs" aria-label={label}>
      {tabs.map(({ name, to, count, isCurrent }) => (
        <a key={name} href={to} aria-current={isCurrent || undefined}>
          {name} <span class="faint">{count}</span>
        </a>
      ))}
    </nav>
  );
}

/** A form that never leaves the page. */
export function Form(props: { class?: string; onSubmit(): void; children: ComponentChildren }): VNode {
  function submit(event: Event): void {
    event.preventDefault();
    props.onSubmit();
  }
  return (
    <form class={props.class} onSubmit={submit}>
      {props.children}
    </form>
  );
}
