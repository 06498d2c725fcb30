import type { Document } from '../documents/document.js';
import { type Leaves, leavesOf } from '../documents/leaves.js';
import { isLayerOver, stemOf } from '../documents/naming.js';
import type { Holdings, Shelf } from '../documents/shelf.js';
import { compareText } from '../model/change.js';
import { baseName, extensionRank } from '../model/file-name.js';
import type { Reading, Section } from '../model/reading.js';
import { isSwitchKey } from './rollout.js';

/** A document, or one section of its file, as a config takes it. It is the same object until the document changes. */
export interface Layer {
  readonly document: Document;
  readonly leaves: Leaves;
  /** What its keys start with in the document. */
  readonly prefix: string;
  readonly condition: string | undefined;
  readonly onPlatform: boolean;
}

const NONE: readonly never[] = [];
const bySection = new WeakMap<Document, Map<Section, Layer>>();
const whole = new WeakMap<Document, readonly Layer[]>();
const withoutSwitch = new WeakMap<Layer, Layer>();

const madeUp = new WeakMap<Reading, readonly Section[]>();

/** A last good version from journal format 1 has parts and no sections, until its file can be read again. */
export function sectionsIn(reading: Reading): readonly Section[] | undefined {
  if (reading.sections || reading.parts.length <= 1) return reading.sections;
  const sections =
    madeUp.get(reading) ??
    reading.parts.map(({ profile, leaves }) => ({
      part: profile,
      prefix: '',
      condition: profile,
      onPlatform: false,
      leaves,
    }));
  madeUp.set(reading, sections);
  return sections;
}

/** The files of one storage, as layers. */
export class Layers {
  readonly holdings: Holdings;
  readonly shelf: Shelf;
  readonly storage: string;

  constructor(holdings: Holdings, shelf: Shelf) {
    this.holdings = holdings;
    this.shelf = shelf;
    this.storage = shelf.state.name;
  }

  /** The files that a name stands for, weakest first: its own, its `.properties`, then its encrypted ones. */
  filesOf(name: string): readonly string[] {
    const { naming } = this.shelf;
    const found = naming.filesOf(name);
    if (found.length === 0) {
      // A part, an encrypted file or one whose name clashed can be asked for by its document's name.
      const file = /[.@]/.test(name) ? naming.fileOf(naming.find(name) ?? '') : undefined;
      return file === undefined || name.includes('@') ? NONE : [file];
    }
    if (found.length === 1 && baseName(found[0] ?? '').length === name.length) return found;
    const ranked = found.toSorted(
      (a, b) => compareText(baseName(a), baseName(b)) || extensionRank(a) - extensionRank(b) || compareText(a, b),
    );
    return ranked.filter((file) => {
      const first = ranked.find((other) => baseName(other) === baseName(file)) ?? file;
      const isClosed = this.holdings.file(this.storage, file)?.reading?.encrypted === 'closed';
      return (first === file || isLayerOver(file, first)) && !(isClosed && baseName(file) !== stemOf(file));
    });
  }

  /** A name as its files spell it, which may differ in case. */
  spelling(name: string): string {
    const [file] = this.shelf.naming.filesOf(name);
    return file === undefined ? (this.shelf.naming.find(name) ?? name) : stemOf(file);
  }

  /** Each section of a file, whatever its condition. Undefined if the file has never been good. */
  ofFile(file: string): readonly Layer[] | undefined {
    const reading = this.holdings.file(this.storage, file)?.reading;
    if (!reading) return undefined;
    const names = this.shelf.naming.byFile.get(file) ?? NONE;
    const documentAt = (i: number): Document | undefined => this.holdings.document(this.storage, names[i] ?? '');
    const sections = sectionsIn(reading);
    if (!sections) return wholeOf(documentAt(0));
    return sections.flatMap((section) => {
      const document = documentAt(reading.parts.findIndex(({ profile }) => profile === section.part));
      return document ? [sectionOf(document, section, sections)] : [];
    });
  }

  /** A part that is asked for by its own name. */
  ofPart(name: string): readonly Layer[] {
    return name.includes('@') && this.filesOf(name).length === 0
      ? wholeOf(this.holdings.document(this.storage, name))
      : NONE;
  }
}

function wholeOf(document: Document | undefined): readonly Layer[] {
  if (!document) return NONE;
  const layers = whole.get(document) ?? [
    { document, leaves: document.leaves, prefix: '', condition: undefined, onPlatform: false },
  ];
  whole.set(document, layers);
  return layers;
}

function sectionOf(document: Document, section: Section, all: readonly Section[]): Layer {
  const layers = bySection.get(document) ?? new Map<Section, Layer>();
  const known = layers.get(section);
  if (known) return known;
  const { part, prefix, condition, onPlatform } = section;
  // A document's only section is the document, though a reading from the journal or the parser's thread has two copies.
  const isWhole = all.every((other) => other === section || other.part !== part);
  const layer = {
    document,
    leaves: isWhole ? document.leaves : leavesOf(section.leaves),
    prefix,
    condition,
    onPlatform,
  };
  bySection.set(document, layers.set(section, layer));
  return layer;
}

/** A roll-out's layer, less the keys under `mollydb`. */
export function rolloutLayer(layer: Layer): Layer {
  const bare = withoutSwitch.get(layer) ?? {
    ...layer,
    leaves: leavesOf(layer.leaves.all.filter((leaf) => !isSwitchKey(leaf))),
  };
  withoutSwitch.set(layer, bare);
  return bare;
}

/** The names of layers' documents, each where it last counts. */
export function namesOf(layers: readonly Layer[]): string[] {
  return [...new Set(layers.map(({ document }) => document.name).reverse())].reverse();
}

/** The layers that decide who may see a config's changes. Undefined when that is its own document alone. */
export function guardingNames(application: string, layers: readonly Layer[]): string[] | undefined {
  const names = namesOf(layers);
  return names.length === 1 && names[0] === application ? undefined : names;
}
