import { hasText } from '../codec-core/bytes.js';
import type { ContainerModule } from './container.js';

/** How many of the first bytes `matches` is shown, unless the input is shorter. */
export const SIGNATURE_BYTES = 16;

interface ContainerRow {
  matches(head: Uint8Array): boolean;
  load(): Promise<ContainerModule>;
}

const hasAny = (head: Uint8Array, byteOffset: number, texts: readonly string[]): boolean =>
  texts.some((text) => hasText(head, byteOffset, text));

/** Containers are tried in this order, and each is loaded on first use. */
export const CONTAINERS: readonly ContainerRow[] = [
  { matches: (head) => hasText(head, 0, 'fLaC'), load: () => import('./formats/flac/index.js') },
  { matches: (head) => hasText(head, 0, 'OggS'), load: () => import('./formats/ogg/index.js') },
  {
    matches: (head) => hasAny(head, 0, ['RIFF', 'RIFX', 'RF64', 'BW64']) && hasText(head, 8, 'WAVE'),
    load: () => import('./formats/wav/index.js'),
  },
  { matches: (head) => hasText(head, 0, 'riff\x2e\x91\xcf\x11'), load: () => import('./formats/wav/wave64.js') },
  {
    matches: (head) => hasText(head, 0, 'FORM') && hasAny(head, 8, ['AIFF', 'AIFC']),
    load: () => import('./formats/aiff/index.js'),
  },
  { matches: (head) => hasText(head, 0, '\x00\x00\x01\xba'), load: () => import('./formats/ps/index.js') },
  { matches: (head) => hasText(head, 0, 'caff'), load: () => import('./formats/caf/index.js') },
  { matches: (head) => hasAny(head, 0, ['.snd', 'dns.']), load: () => import('./formats/au/index.js') },
  {
    matches: (head) =>
      hasAny(head, 4, ['ftyp', 'styp', 'moov', 'moof', 'mdat', 'free', 'skip', 'wide', 'pnot', 'sidx']),
    load: () => import('./formats/mp4/index.js'),
  },
  { matches: (head) => hasText(head, 0, '\x1a\x45\xdf\xa3'), load: () => import('./formats/matroska/index.js') },
  { matches: (head) => hasText(head, 0, 'NIST_1A'), load: () => import('./formats/sphere/index.js') },
  { matches: (head) => hasText(head, 0, '#!AMR'), load: () => import('./formats/amr/index.js') },
  { matches: (head) => hasText(head, 0, 'MAC '), load: () => import('./formats/ape/index.js') },
  {
    matches: (head) => hasText(head, 0, 'RIFF') && hasText(head, 8, 'AVI '),
    load: () => import('./formats/avi/index.js'),
  },
  { matches: (head) => hasText(head, 0, 'FLV\x01'), load: () => import('./formats/flv/index.js') },
  {
    matches: (head) => hasText(head, 0, '\x06\x0e\x2b\x34\x02\x05\x01\x01'),
    load: () => import('./formats/mxf/index.js'),
  },
];

export const hasSignature = (head: Uint8Array): boolean => CONTAINERS.some(({ matches }) => matches(head));

/** For input that no row matches: MPEG audio, ADTS, LOAS and transport streams have no signature, and begin anywhere. */
export const loadSyncSearch = (): Promise<typeof import('./by-sync.js')> => import('./by-sync.js');

/** For the option `rawInput`. */
export const loadRawInput = (): Promise<typeof import('./formats/raw/index.js')> => import('./formats/raw/index.js');
