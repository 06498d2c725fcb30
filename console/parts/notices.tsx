import type { ComponentChildren, VNode } from 'preact';
import type { Refusal } from '../api/request.js';
import type { Answer } from '../api/use-query.js';
import { Icon, type IconName } from './icon.js';

interface NoticeProps {
  readonly tone: 'error' | 'warning' | 'good' | 'info';
  readonly title: string;
  readonly children?: ComponentChildren;
}

export function Notice({ tone, title, children }: NoticeProps): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === 'error' ? 'alert' : undefined}>
      <Icon name={tone} />
      <div>
        <strong>{title}</strong>
        {children}
      </div>
    </div>
  );
}

const TITLES: Partial<Record<Refusal['code'], string>> = {
  FORBIDDEN: 'This token may not do that',
  NOT_FOUND: 'Not found',
  CONFLICT: 'This conflicts with a later change',
  COMPACTED: 'That revision is no longer kept',
  NO_ANSWER: 'No connection',
  UNAVAILABLE: 'Not available now',
  UNEXPECTED: 'Something went wrong',
};

export function Failure({ error }: { error: Refusal | undefined }): VNode | null {
  if (!error) return null;
  return (
    <Notice tone="error" title={TITLES[error.code] ?? 'The server refused'}>
      <p>{error.message}</p>
    </Notice>
  );
}

export function Empty(props: { icon: IconName; title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <Icon name={props.icon} />
      <h2>{props.title}</h2>
      {props.children}
    </div>
  );
}

export function Loading(): VNode {
  return (
    <div class="loading" role="status" aria-label="Loading">
      <i />
      <i />
      <i />
    </div>
  );
}

/** Draws an answer once it is there, and its error if there is none. */
export function Loaded<T>({ answer, children }: { answer: Answer<T>; children(data: T): ComponentChildren }): VNode {
  if (answer.data !== undefined) return <>{children(answer.data)}</>;
  return answer.error ? <Failure error={answer.error} /> : <Loading />;
}
