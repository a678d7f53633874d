// The header metadata, as far as they describe the sound that is stored in the file.
import { copyOf, NO_BYTES, toHex } from '../../../codec-core/bytes.js';
import { checkLimit } from '../../../codec-core/limits.js';
import type { ByteReader } from '../../byte-reader.js';
import { timeZeroOf } from '../../shared/time-zero.js';
import { titleOf } from '../../shared/track-title.js';
import { LocalSet, readTriplet, readValue } from './klv.js';
import type { Partition } from './partitions.js';

export const SetType = { sequence: 0x0f, essenceData: 0x23, sourcePackage: 0x37, aes3: 0x47, wave: 0x48 } as const;
const TRACK_TYPES = [0x39, 0x3a, 0x3b];
const MULTIPLE_DESCRIPTOR = 0x44;
/** The generic one, AES3, wave and MPEG audio. */
const SOUND_DESCRIPTORS = [0x42, SetType.aes3, SetType.wave, 0x5e];
const KEPT_TYPES = [...Object.values(SetType), ...TRACK_TYPES, ...SOUND_DESCRIPTORS, MULTIPLE_DESCRIPTOR];

/** Local tags, which ST 377-1 and ST 382 fix for these properties. */
export const Property = {
  duration: 0x0202,
  linkedPackage: 0x2701,
  editRate: 0x3001,
  containerDuration: 0x3002,
  essenceContainer: 0x3004,
  linkedTrackId: 0x3006,
  instanceId: 0x3c0a,
  sampleBits: 0x3d01,
  sampleRate: 0x3d03,
  soundCoding: 0x3d06,
  channelCount: 0x3d07,
  blockAlign: 0x3d0a,
  subDescriptors: 0x3f01,
  bodyId: 0x3f07,
  packageId: 0x4401,
  tracks: 0x4403,
  descriptor: 0x4701,
  trackId: 0x4801,
  trackName: 0x4802,
  sequence: 0x4803,
  trackNumber: 0x4804,
  trackEditRate: 0x4b01,
  origin: 0x4b02,
} as const;

/** The first byte of a track number says what kind of item it is: these are sound, in either kind of container. */
export const isSoundNumber = (trackNumber: number): boolean => [0x06, 0x16].includes(trackNumber >>> 24);

export interface SoundTrack {
  readonly descriptor: LocalSet;
  /** What the keys of its essence end in; 0 if that is not said. */
  readonly trackNumber: number;
  /** Which essence container it is in, where the file has several. */
  readonly bodyId: number | undefined;
  readonly seconds: number | undefined;
  /** Edit units a second. */
  readonly editRate: readonly [number, number] | undefined;
  readonly title: string | undefined;
  readonly startSeconds: number;
}

export interface Metadata {
  readonly tracks: readonly SoundTrack[];
  readonly isEncrypted: boolean;
  /** Where the first triplet after them begins. */
  readonly end: number;
}

/** Reads on from a partition's pack to the first essence or the next partition. */
export async function readMetadata(reader: ByteReader, partition: Partition): Promise<Metadata> {
  const sets: LocalSet[] = [];
  let isEncrypted = false;
  let heldBytes = 0;
  let end = partition.packEnd;
  let statedEnd = end;
  for (let triplet = await readTriplet(reader, end); triplet; triplet = await readTriplet(reader, end)) {
    const { kind } = triplet;
    if (kind === 'primer') statedEnd = end + partition.metadataBytes;
    const isMetadata = ['primer', 'set', 'encryptionSet'].includes(kind) || (kind === 'fill' && sets.length === 0);
    const isBetween = ['fill', 'private', 'unknown'].includes(kind) && triplet.end <= statedEnd;
    if (!isMetadata && !isBetween) break;
    isEncrypted ||= kind === 'encryptionSet';
    const type = (triplet.keyEnd >> 8) & 0xff;
    if (kind === 'set' && KEPT_TYPES.includes(type)) {
      heldBytes += triplet.byteCount;
      checkLimit('headerBytes', heldBytes, "The MXF metadata's size in bytes");
      checkLimit('headerEntries', sets.length + 1, 'The number of MXF metadata sets');
      sets.push(new LocalSet(type, copyOf(await readValue(reader, triplet))));
    }
    end = triplet.end;
  }
  return { tracks: soundTracksOf(sets), isEncrypted, end };
}

type Resolve = (reference: Uint8Array | undefined) => LocalSet | undefined;

const idOf = (set: LocalSet, tag: number): string => toHex((set.bytes(tag) ?? NO_BYTES).subarray(0, 32));

function soundTracksOf(sets: readonly LocalSet[]): SoundTrack[] {
  const unclaimed = new Map(sets.map((set) => [idOf(set, Property.instanceId), set]));
  // A set has one owner. Holding a file to that keeps the work in proportion.
  const resolve: Resolve = (reference = NO_BYTES) => {
    const id = toHex(reference.subarray(0, 32));
    const set = unclaimed.get(id);
    unclaimed.delete(id);
    return set;
  };
  const bodyIds = new Map(
    sets
      .filter(({ type }) => type === SetType.essenceData)
      .map((set) => [idOf(set, Property.linkedPackage), set.unsigned(Property.bodyId)]),
  );
  // Other source packages describe the tapes and the files that this one was made from.
  const sources = sets.filter(({ type }) => type === SetType.sourcePackage);
  const stored = sources.filter((set) => bodyIds.has(idOf(set, Property.packageId)));
  const tracks = (stored.length > 0 ? stored : sources).flatMap((source) =>
    tracksOfPackage(source, stored.length > 1 ? bodyIds.get(idOf(source, Property.packageId)) : undefined, resolve),
  );
  checkLimit('trackCount', tracks.length, 'The number of tracks');
  if (tracks.length > 0) return tracks;
  // Where damage has broken the links, the descriptors can still be matched with the essence in order.
  const strays = [...unclaimed.values()].filter(({ type }) => SOUND_DESCRIPTORS.includes(type) && stored.length === 0);
  checkLimit('trackCount', strays.length, 'The number of tracks');
  return strays.map((descriptor) => soundTrackOf(descriptor, undefined, undefined, resolve));
}

function tracksOfPackage(source: LocalSet, bodyId: number | undefined, resolve: Resolve): SoundTrack[] {
  const resolveAll = (set: LocalSet, tag: number): LocalSet[] => set.items(tag).flatMap((item) => resolve(item) ?? []);
  const top = resolve(source.bytes(Property.descriptor));
  const all = top?.type === MULTIPLE_DESCRIPTOR ? resolveAll(top, Property.subDescriptors) : top ? [top] : [];
  const tracks = resolveAll(source, Property.tracks);
  const byId = new Map(tracks.map((track) => [track.unsigned(Property.trackId), track]));
  const numbered = tracks.filter((track) => isSoundNumber(track.unsigned(Property.trackNumber) ?? 0));
  const stored = tracks.filter((track) => track.unsigned(Property.trackNumber));
  const zeroSeconds = timeZeroOf(stored.map(startSecondsOf));
  return all
    .filter(({ type }) => SOUND_DESCRIPTORS.includes(type))
    .map((descriptor, index) => {
      const track = byId.get(descriptor.unsigned(Property.linkedTrackId) ?? -1) ?? numbered.at(index);
      const sound = soundTrackOf(descriptor, track, bodyId, resolve);
      return track ? { ...sound, startSeconds: startSecondsOf(track) - zeroSeconds } : sound;
    });
}

/** A track's origin is how many of its edit units come before time 0. */
function startSecondsOf(track: LocalSet): number {
  const rate = track.rational(Property.trackEditRate);
  return rate ? 0 - ((track.position(Property.origin) ?? 0) * rate[1]) / rate[0] : 0;
}

function soundTrackOf(
  descriptor: LocalSet,
  track: LocalSet | undefined,
  bodyId: number | undefined,
  resolve: Resolve,
): SoundTrack {
  const secondsOf = (unitCount?: number, rate?: readonly number[]): number | undefined =>
    unitCount && rate ? (unitCount * rate[1]) / rate[0] : undefined;
  const editRate = track?.rational(Property.trackEditRate);
  const seconds =
    secondsOf(resolve(track?.bytes(Property.sequence))?.unsigned(Property.duration), editRate) ??
    secondsOf(descriptor.unsigned(Property.containerDuration), descriptor.rational(Property.editRate));
  const trackNumber = track?.unsigned(Property.trackNumber) ?? 0;
  const title = titleOf(track?.bytes(Property.trackName), 'utf-16be');
  return { descriptor, trackNumber, bodyId, seconds, editRate, title, startSeconds: 0 };
}
