import { Apply, Layer } from '../../api/generated.js';
import { documentIn, documentOfFile } from '../../api/replies.js';
import { request } from '../../api/request.js';
import { useLive } from '../../api/use-query.js';
import { type Config, profileIn } from './matrix.js';

export interface LayerFile {
  readonly name: string;
  readonly file: string;
  readonly writable: boolean;
  /** It would have to be made first. */
  readonly isNew?: boolean;
}

/** The layers of these names that the token sees, in the same order. */
export function useLayers(storage: string, names: readonly string[]): readonly LayerFile[] {
  async function load(signal: AbortSignal): Promise<LayerFile[]> {
    const found = names.map(
      async (name) => documentIn(await request(Layer, { storage, name }, { signal }), name) ?? [],
    );
    return (await Promise.all(found)).flat();
  }
  return useLive(JSON.stringify(names), load, { keep: true }).data ?? [];
}

export const emptyText = (file: string): string => (/\.json$/i.test(file) ? '{}\n' : '');

/** The application's own layers for its profiles that don't exist yet, and that a dry run says the token may make. */
export function useNewLayers(storage: string, config: Config, layers: readonly LayerFile[]): readonly LayerFile[] {
  const own = layers.find(({ name }) => name === config.document);
  const extension = own?.file.slice(documentOfFile(own.file).length) ?? '.yml';
  const missing = config.profiles
    .filter((profile) => profile !== 'default')
    .map((profile) => `${config.document}-${profile}`)
    .filter((name) => !config.layers.includes(name))
    .map((name) => ({ name, file: name + extension, writable: true, isNew: true }));

  async function mayMake({ file }: LayerFile): Promise<boolean> {
    const edits = [{ putDocument: { storage, file, text: emptyText(file) } }];
    return request(Apply, { edits, dryRun: true, force: false }).then(
      () => true,
      () => false,
    );
  }
  async function load(): Promise<LayerFile[]> {
    const allowed = await Promise.all(missing.map(mayMake));
    return missing.filter((_layer, i) => allowed[i]);
  }
  return useLive(JSON.stringify(missing), load).data ?? [];
}

/** Who reads a layer. */
export function reachOf(layer: string, application: string): string {
  const own = profileIn(layer, application);
  const profile = own ?? profileIn(layer, 'application');
  if (profile === undefined) return 'Whatever imports it';
  return `${own === undefined ? 'Every application' : application}, in ${profile || 'every environment'}`;
}
