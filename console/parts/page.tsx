import type { ComponentChildren, VNode } from 'preact';
import { useEffect } from 'preact/hooks';
import { links } from '../state/route.js';
import { classes } from './words.js';

interface PageProps {
  readonly title: string;
  /** The storage that it belongs to. */
  readonly storage?: string;
  readonly about?: ComponentChildren;
  readonly actions?: ComponentChildren;
  /** Its content takes the window's height, and scrolls by itself. */
  readonly fills?: boolean;
  readonly children: ComponentChildren;
}

export function Page({ title, storage, about, actions, fills, children }: PageProps): VNode {
  useEffect(() => {
    document.title = [title, storage, 'mollydb'].filter(Boolean).join(' · ');
  }, [title, storage]);
  return (
    <div class={classes('page', fills && 'fills')}>
      <header class="page-head">
        <div class="crumbs">
          {storage && <a href={links.storage(storage)}>{storage}</a>}
          <h1>{title}</h1>
        </div>
        {about && <p class="about">{about}</p>}
        {actions && <div class="actions">{actions}</div>}
      </header>
      {children}
    </div>
  );
}
