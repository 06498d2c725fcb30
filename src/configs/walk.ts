import { errorAt } from '../documents/binding.js';
import { stemOf } from '../documents/naming.js';
import { isConditionKey } from '../formats/sections.js';
import { baseName } from '../model/file-name.js';
import type { Leaf } from '../model/leaf.js';
import { quote } from '../model/path.js';
import type { Problem } from '../model/problem.js';
import { directivesOf, type Import, importedFiles } from './directives.js';
import type { Layer, Layers } from './layers.js';
import type { Layout } from './layout.js';
import { isActive, isMalformed } from './profiles.js';

const MOST_FILES = 1000;

/** A layer, and those that it imports, which lie over it. Each list has its weakest first. */
interface Node {
  readonly layer: Layer;
  readonly importer: Node | undefined;
  /** Set once its imports have been followed, with the files that each of them names. */
  found?: (readonly string[])[];
  imported: Node[];
}

/**
 * Finds the layers of a config as Spring Boot does: first all that needs no profile, and then the rest. A file counts
 * once, and the strongest layer that imports it gets it.
 */
export class Walk {
  /** Every file that was taken, or would be if it had ever been good. */
  readonly files = new Set<string>();
  readonly problems: Problem[] = [];
  readonly #source: Layers;
  readonly #layout: Layout;
  readonly #bases: readonly string[];
  readonly #roots: Node[];
  /** Undefined until they are known. */
  #profiles: readonly string[] | undefined;

  constructor(source: Layers, layout: Layout, bases: readonly string[]) {
    this.#source = source;
    this.#layout = layout;
    this.#bases = bases;
    this.#roots = this.#takeNames(bases);
    this.#follow(this.#roots);
  }

  /** Those that count, weakest first. */
  get layers(): Layer[] {
    const flatten = (nodes: readonly Node[]): Layer[] =>
      nodes.flatMap(({ layer, imported }) => (this.counts(layer) ? [layer, ...flatten(imported)] : []));
    return flatten(this.#roots);
  }

  counts({ condition }: Layer): boolean {
    return condition === undefined || (this.#profiles !== undefined && isActive(condition, this.#profiles));
  }

  activate(profiles: readonly string[]): void {
    this.#profiles = profiles;
    this.#follow(this.#roots);
    const added = this.#takeNames(profiles.flatMap((profile) => this.#bases.map((base) => `${base}-${profile}`)));
    this.#follow(added);
    for (const node of added) this.#roots.push(node);
  }

  #takeNames(names: readonly string[]): Node[] {
    for (const name of names) this.#warnOfClosed(name);
    return names.flatMap((name) => [
      ...this.#take(this.#source.filesOf(name), undefined),
      ...this.#source.ofPart(name).map((layer) => ({ layer, importer: undefined, imported: [] })),
    ]);
  }

  #take(files: readonly string[], importer: Node | undefined): Node[] {
    const fresh = files.toReversed().filter((file) => {
      const isFresh = !this.files.has(file) && !this.#layout.isRollout(file);
      if (isFresh) this.files.add(file);
      return isFresh;
    });
    return fresh.reverse().flatMap((file) => {
      const layers = this.#source.ofFile(file);
      if (!layers) {
        const message = 'This layer has never been valid. Mend it, or delete it.';
        const place = { storage: this.#source.storage, file, document: baseName(file), line: 1, column: 1 };
        this.problems.push({ severity: 'ERROR', code: 'BROKEN_LAYER', message, ...place });
      }
      for (const layer of layers ?? []) this.#check(layer);
      return (layers ?? []).map((layer) => ({ layer, importer, imported: [] }));
    });
  }

  /** With no age key a SOPS file is ciphertext, or as `NAME.enc.yaml` no layer at all. */
  #warnOfClosed(name: string): void {
    const { holdings, shelf, storage } = this.#source;
    for (const file of shelf.naming.filesOf(name)) {
      if (holdings.file(storage, file)?.reading?.encrypted !== 'closed') continue;
      const message = 'This layer is encrypted, and no age key was given (--age-key). The config lacks its values.';
      this.problems.push({ severity: 'WARNING', code: 'ENCRYPTED', message, storage, file, document: baseName(file) });
    }
  }

  /** Spring refuses these. Here they would only do nothing. */
  #check(layer: Layer): void {
    const { condition, onPlatform, leaves } = layer;
    if (condition !== undefined && isMalformed(condition)) {
      const message = 'is no profile expression, so its part never counts. Write names with !, &, | and brackets.';
      const leaf = leaves.all.find(({ key }) => isConditionKey(key));
      if (leaf) this.#report(layer, leaf, 'WARNING', 'BAD_PROFILES', message);
    }
    const { chooser } = directivesOf(leaves.all);
    if (chooser && (this.#profiles || condition !== undefined || onPlatform)) {
      const message = 'counts only in a layer that is for every profile. Write spring.profiles.group.PROFILE there.';
      this.#report(layer, chooser, 'WARNING', 'BAD_PROFILES', message);
    }
  }

  #follow(nodes: readonly Node[]): void {
    for (const node of nodes.toReversed()) {
      const { layer } = node;
      const { imports } = directivesOf(layer.leaves.all);
      if (imports.length === 0 || layer.onPlatform || !this.counts(layer)) continue;
      this.#follow(node.imported);
      // Files that were taken before the profiles were known all lie under the first of their profiles' files.
      const isNew = node.found === undefined;
      node.found ??= imports.map((one) => this.#find(one, node));
      const wanted = node.found.flatMap((files) => [...(isNew ? files : []), ...this.#variantsOf(files)]);
      const added = this.#take(wanted, node);
      this.#follow(added);
      node.imported = [...node.imported, ...added];
    }
  }

  #variantsOf(files: readonly string[]): string[] {
    const stems = [...new Set(files.map(stemOf))];
    const names = this.#profiles?.flatMap((profile) => stems.map((stem) => `${stem}-${profile}`)) ?? [];
    return names.flatMap((name) => this.#source.filesOf(name));
  }

  #find(one: Import, node: Node): readonly string[] {
    const { layer } = node;
    const report = (severity: Problem['severity'], why: string): void =>
      this.#report(layer, one.leaf, severity, 'BAD_IMPORT', `imports ${quote(one.location)}, ${why}.`);
    const places = importedFiles(one, layer.document.file);
    const files = places.map((place) => filesAt(this.#source, place)).find((found) => found.length > 0) ?? [];
    const severity = one.isOptional ? 'WARNING' : 'ERROR';
    if (/\$\{|\*/.test(one.location)) report(severity, 'but placeholders and wildcards are not followed. Name a file');
    else if (places.length === 0) report(severity, 'which is outside the storage. Move it in');
    else if (files.length === 0 && !one.isOptional)
      report('ERROR', 'which is missing. Add it, or write optional: first');
    else if (isWithin(node, files)) report('WARNING', 'which leads back here. It counts once');
    else if (this.files.size >= MOST_FILES) report('ERROR', `but a config takes at most ${MOST_FILES} files`);
    else return files;
    return [];
  }

  #report({ document, prefix }: Layer, leaf: Leaf, severity: Problem['severity'], code: string, message: string): void {
    const { storage, file, name } = document;
    const place = { storage, file, document: name, key: prefix + leaf.key };
    this.problems.push({ ...errorAt(leaf, code, message), severity, ...place });
  }
}

function isWithin(node: Node | undefined, files: readonly string[]): boolean {
  return node !== undefined && (files.includes(node.layer.document.file) || isWithin(node.importer, files));
}

function filesAt(source: Layers, place: string): readonly string[] {
  if (place.endsWith('.*')) return source.filesOf(baseName(place));
  return source.shelf.naming.filesOf(stemOf(place)).filter((file) => file === place);
}
