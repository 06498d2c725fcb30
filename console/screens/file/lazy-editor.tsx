import type { FunctionComponent, VNode } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Loading, Notice } from '../../parts/notices.js';
import type { EditorProps } from './editor.js';

/** CodeMirror is larger than all the rest, so it is fetched when a file is first opened. */
export function LazyEditor(props: EditorProps): VNode {
  const [loaded, setLoaded] = useState<{ Editor: FunctionComponent<EditorProps> } | 'failed'>();
  useEffect(() => {
    import('./editor.js').then(setLoaded, () => setLoaded('failed'));
  }, []);
  if (loaded === 'failed') return <Notice tone="error" title="The editor could not be fetched. Reload the page." />;
  return loaded ? <loaded.Editor {...props} /> : <Loading />;
}
