import { checkInteger, checkType, quote } from '../codec-core/arguments.js';
import { copyOf } from '../codec-core/bytes.js';
import type { CodecDescription } from '../codec-core/codecs/descriptor.js';
import { damaged, invalidValue, printable, unsupported } from '../codec-core/errors.js';
import type { StreamFormat } from '../codec-core/format.js';
import type { AvailableDecoder, DecoderSetup, DecoderTraits, Range } from '../codec-core/host.js';
import { checkLimit, LIMITS } from '../codec-core/limits.js';
import { DECODERS } from '../wasm/decoders/table.js';

const DEFAULT_INPUT_BYTES = 256 * 1024;

/** OpenHarmony's names end in ours, but for case and for underscores, and but for MP3's. */
const OPENHARMONY_PREFIX = 'OH.Media.Codec.Decoder.Audio.';
const OPENHARMONY_MP3 = 'mpeg';

/**
 * The decoders of the first release. A program written for it may have registered its own under any other name or MIME
 * type, so this list never grows, and later built-in decoders give way.
 */
const RESERVED_NAMES: readonly string[] =
  `mpg123 aac fdk-aac flac libflac opus ogg-opus vorbis amrnb amrwb ape alac pcm g711mu g711a adpcm-ima adpcm-ima-qt
  adpcm-ms`.split(/\s+/);

/** What a decoder can do. */
export interface Capability {
  readonly name: string;
  readonly mime: string;
  /** A list where the format fixes its rates, else a range. */
  readonly sampleRates: readonly number[] | Range;
  readonly channelCounts: Range;
  /** False for `fdk-aac` until `registerFdkAac` has supplied its build. */
  readonly available: boolean;
}

/** What `registerDecoder` takes. */
export interface DecoderRegistration {
  readonly name: string;
  readonly mime: string;
  /** The absolute URL of an ES module that exports `createDecoder`. The workers import it. */
  readonly moduleUrl: string | URL;
  readonly sampleRates?: readonly number[] | Range;
  readonly channelCounts?: Range;
  /** Bytes enough for any packet. Defaults to 256 KiB. */
  readonly maxInputSize?: number;
}

interface Entry extends DecoderTraits, Pick<DecoderSetup, 'moduleUrl' | 'wasmModule'> {
  /** Whether to take over a stream from the default decoder of its MIME type. */
  claims?(format: StreamFormat): boolean;
}

const entries = new Map<string, Entry>(DECODERS.map((row) => [row.name, row]));

const isAvailable = (entry: Entry): boolean => !entry.needsWasmModule || entry.wasmModule !== undefined;
const isReserved = (entry: Entry): boolean => RESERVED_NAMES.includes(entry.name);
const isBuiltIn = (entry: Entry): boolean => entry.moduleUrl === undefined;
const entriesFor = (mime: string): Entry[] => [...entries.values()].filter((entry) => entry.mime === mime);

function makeAvailable(entry: Entry): AvailableDecoder {
  const { name, mime, moduleUrl, wasmModule } = entry;
  if (!isAvailable(entry)) {
    throw unsupported(`The decoder ${name} needs a build of its own: pass --fdk-wasm, or call registerFdkAac`);
  }
  const setupFor = (format: StreamFormat): DecoderSetup => {
    // Setup bytes may be a small view of a large read, all of which would be copied to the worker.
    const codecConfig = format.codecConfig && copyOf(format.codecConfig);
    return { name, mime, moduleUrl, wasmModule, format: { ...format, codecConfig } };
  };
  return { ...entry, setupFor };
}

function openHarmonyEntry(name: string): Entry | undefined {
  const ending = name.slice(OPENHARMONY_PREFIX.length).toLowerCase();
  if (ending === OPENHARMONY_MP3) return entriesFor('audio/mpeg')[0];
  return entries.get(ending) ?? entries.get(ending.replaceAll('_', '-'));
}

export function decoderNamed(name: string): AvailableDecoder {
  checkType("A decoder's name", name, 'string');
  const entry = name.startsWith(OPENHARMONY_PREFIX) ? openHarmonyEntry(name) : entries.get(name);
  if (!entry) throw unsupported(`There is no decoder ${quote(name)}; there are ${[...entries.keys()].join(', ')}`);
  return makeAvailable(entry);
}

/** The decoder for a stream: the first of its MIME type, unless another claims this format. */
export function decoderFor(mime: string, format?: StreamFormat): AvailableDecoder {
  checkType('A MIME type', mime, 'string');
  const candidates = entriesFor(mime);
  if (candidates.length === 0) throw unsupported(`There is no decoder for ${quote(mime)}`);
  return makeAvailable(candidates.find((entry) => format && entry.claims?.(format)) ?? candidates[0]);
}

export function supplyWasmModule(name: string, wasmModule: WebAssembly.Module, claims: Entry['claims']): void {
  entries.set(name, { ...(entries.get(name) as Entry), wasmModule, claims });
}

function capabilityOf(entry: Entry): Capability {
  const { name, mime, sampleRates, channelCounts } = entry;
  return structuredClone({ name, mime, sampleRates, channelCounts, available: isAvailable(entry) });
}

/** The default decoder for a MIME type, or null if there is none. */
export function getCapability(mime: string): Capability | null {
  const [entry] = entriesFor(mime);
  return entry ? capabilityOf(entry) : null;
}

/** Every decoder. The first of each MIME type is its default. */
export function getCapabilities(): Capability[] {
  return [...entries.values()].map(capabilityOf);
}

function checkRange(name: string, range: Range, limit: number): void {
  checkInteger(`${name}.min`, range?.min, 1, limit);
  checkInteger(`${name}.max`, range.max, range.min, limit);
}

function moveToEnd(entry: Entry): void {
  entries.delete(entry.name);
  entries.set(entry.name, entry);
}

/**
 * Adds a decoder of the caller's own. It becomes the default for its MIME type if that has none. Built-in decoders that
 * came after the first release, such as `mp3`, give up their name to it, and their MIME type if that is new too.
 */
export function registerDecoder(registration: DecoderRegistration): void {
  checkType('The registration', registration, 'object');
  const { name, mime, maxInputSize = DEFAULT_INPUT_BYTES } = registration;
  const { sampleRates = { min: 1, max: LIMITS.sampleRate } } = registration;
  const { channelCounts = { min: 1, max: LIMITS.channelCount } } = registration;
  const moduleUrl = String(registration.moduleUrl);
  checkType('name', name, 'string');
  checkType('mime', mime, 'string');
  const namesake = entries.get(name);
  if (namesake && (isReserved(namesake) || !isBuiltIn(namesake))) {
    throw invalidValue(`There already is a decoder ${quote(name)}`);
  }
  // A worker would resolve a relative URL against its own script.
  if (!URL.canParse(moduleUrl) && !moduleUrl.startsWith('/')) {
    throw invalidValue("moduleUrl must be absolute; make it with new URL('./decoder.js', import.meta.url)");
  }
  if (Array.isArray(sampleRates)) for (const rate of sampleRates) checkInteger('A rate', rate, 1, LIMITS.sampleRate);
  else checkRange('sampleRates', sampleRates as Range, LIMITS.sampleRate);
  checkRange('channelCounts', channelCounts, LIMITS.channelCount);
  checkInteger('maxInputSize', maxInputSize, 1, LIMITS.packetBytes);
  const shapes = structuredClone({ sampleRates, channelCounts });
  moveToEnd({ name, mime, moduleUrl, ...shapes, maxInputSize: () => maxInputSize });
  const rivals = entriesFor(mime).filter(isBuiltIn);
  if (!rivals.some(isReserved)) for (const rival of rivals) moveToEnd(rival);
}

type DescribedStream = Pick<CodecDescription, 'codec' | 'mime' | 'format'>;

export const canDecode = ({ mime }: DescribedStream): boolean => entriesFor(mime).length > 0;

/** Throws unless a decoder could be opened on what a file says of itself. */
export function checkDecodable(description: DescribedStream): void {
  const { codec, format } = description;
  if (!canDecode(description)) throw unsupported(`The audio is ${printable(codec)}, which Decant cannot decode`);
  if (!(format.sampleRate >= 1 && format.channelCount >= 1))
    throw damaged('The track has no sample rate or no channels');
  checkLimit('sampleRate', format.sampleRate, 'The sample rate');
  checkLimit('channelCount', format.channelCount, 'The number of channels');
}

/** The decoder of that name, or else the default, for a stream in a file. */
export function chooseDecoder(description: CodecDescription, name: string | undefined): AvailableDecoder {
  checkDecodable(description);
  const decoder = name === undefined ? decoderFor(description.mime, description.format) : decoderNamed(name);
  if (decoder.mime === description.mime) return decoder;
  // The demuxer has already done the part of its work that sets it apart from the default.
  if (decoder.packetMime === description.mime) return decoderFor(description.mime);
  throw invalidValue(`The decoder ${decoder.name} takes ${decoder.mime}, but the audio is ${description.mime}`);
}
