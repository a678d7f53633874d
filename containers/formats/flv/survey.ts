// An FLV file lists no tracks, and its header may be wrong about having audio. Only its tags tell.

import { hasText, NO_BYTES, viewOf } from '../../../codec-core/bytes.js';
import { damaged, unlessMalformed, unsupported } from '../../../codec-core/errors.js';
import { LIMITS } from '../../../codec-core/limits.js';
import { type ByteReader, lookAhead } from '../../byte-reader.js';
import { ElementWalker } from '../../shared/interleaved/element-walker.js';
import { type AudioPart, type CodecTag, partsOf } from './audio-tag.js';
import { codecOfPacket, codecOfSetup, isUsable, needsSetup, type TagCodec } from './codecs.js';
import { type Tag, TagSyntax, TagType } from './tags.js';
import { pictureDelaySeconds, VIDEO_HEADER_BYTES } from './video-tag.js';

/** By the time that one track has had this many packets, the others have shown themselves. */
const SURVEYED_PACKETS = 4;
/** The numbers that matter come before the long lists of key frames, which are not read. */
const METADATA_BYTES = 4096;

/** What `onMetaData` says; 0 where it does not. */
interface Metadata {
  readonly seconds: number;
  readonly fileBytes: number;
}

/** How the tracks begin. */
interface Openings {
  /** By the ID of an audio track. */
  readonly firstPackets: Map<number, { readonly data: Uint8Array; readonly seconds: number }>;
  /** When the first picture is shown. */
  videoSeconds?: number | undefined;
}

export interface Survey extends Metadata, Readonly<Openings> {
  /** Where the first audio tag is. */
  readonly audioOffset: number;
  /** What had to be passed over before it. */
  readonly damage: string | undefined;
  /** The first codec of each track, by its ID. */
  readonly codecs: ReadonlyMap<number, TagCodec>;
}

/** Undefined for a damaged tag. */
export const tryPartsOf = (body: Uint8Array): AudioPart[] | undefined => unlessMalformed(() => partsOf(body));

/** Leaves the reader of a pipe at the first audio tag. */
export async function surveyTags(reader: ByteReader): Promise<Survey> {
  const walker = new ElementWalker(reader, new TagSyntax(), reader.position);
  let metadata: Metadata | undefined;
  const openings: Openings = { firstPackets: new Map() };
  let tag = await walker.next();
  for (; tag && !(tag.type === TagType.audio && tag.byteCount > 1); tag = await walker.next()) {
    if (tag.type === TagType.script && !metadata)
      metadata = parseMetadata(await startOfBody(walker, tag, METADATA_BYTES));
    if (tag.type === TagType.video) openings.videoSeconds ??= await pictureSeconds(walker, tag);
  }
  const damage = walker.takeDamage()?.message;
  if (!tag && walker.isCut) throw damaged('The FLV file is cut short before any audio');
  if (!tag && damage) throw damaged(`${damage}, and no audio follows`);
  if (tag?.isEncrypted) throw unsupported('The FLV file is encrypted with Adobe Access, which Decant cannot decrypt');
  const audioOffset = tag?.byteOffset ?? 0;
  const codecs = tag ? await findCodecs(reader, audioOffset, openings) : new Map();
  return { seconds: 0, fileBytes: 0, ...metadata, audioOffset, damage, codecs, ...openings };
}

function startOfBody(walker: ElementWalker<Tag>, tag: Tag, maxBytes: number): Promise<Uint8Array> {
  return walker.body({ ...tag, byteCount: Math.min(tag.byteCount, maxBytes) });
}

async function pictureSeconds(walker: ElementWalker<Tag>, tag: Tag): Promise<number | undefined> {
  const delaySeconds = pictureDelaySeconds(await startOfBody(walker, tag, VIDEO_HEADER_BYTES));
  return delaySeconds === undefined ? undefined : tag.seconds + delaySeconds;
}

function parseMetadata(body: Uint8Array): Metadata | undefined {
  if (!body.some((_, index) => hasText(body, index, 'onMetaData'))) return undefined;
  // In AMF0 a property is the length of its name, the name, a 0 for a number, and then a double.
  const numberOf = (name: string): number => {
    const prefix = `\0${String.fromCharCode(name.length)}${name}\0`;
    const index = body.findIndex((_, at) => hasText(body, at, prefix));
    const start = index + prefix.length;
    const value = index >= 0 && start + 8 <= body.length ? viewOf(body).getFloat64(start) : 0;
    return value > 0 && value < Number.MAX_SAFE_INTEGER ? value : 0;
  };
  return { seconds: numberOf('duration'), fileBytes: numberOf('filesize') };
}

async function findCodecs(reader: ByteReader, audioOffset: number, openings: Openings): Promise<Map<number, TagCodec>> {
  const opening = lookAhead(reader, audioOffset, LIMITS.syncSearchBytes);
  const walker = new ElementWalker(opening, new TagSyntax(), audioOffset);
  const tracks = new Map<number, { codecTag: CodecTag; codec?: TagCodec; packetCount: number }>();
  const isDone = (): boolean => {
    const all = [...tracks.values()];
    return all.every(({ codec }) => codec) && all.some(({ packetCount }) => packetCount >= SURVEYED_PACKETS);
  };
  for (let tag = await walker.next(); tag; tag = await walker.next()) {
    if (tag.type === TagType.video) openings.videoSeconds ??= await pictureSeconds(walker, tag);
    if (tag.type !== TagType.audio) continue;
    for (const part of tryPartsOf(await walker.body(tag)) ?? []) {
      const { trackId, codecTag, isSetup, data } = part;
      const track = tracks.get(trackId) ?? { codecTag, packetCount: 0 };
      tracks.set(trackId, track);
      if (!isSetup && track.packetCount++ === 0) openings.firstPackets.set(trackId, { data, seconds: tag.seconds });
      if (track.codec && isUsable(track.codec)) continue;
      if (isSetup && needsSetup(codecTag)) track.codec = codecOfSetup(codecTag, data);
      else if (!isSetup && !needsSetup(codecTag)) track.codec = codecOfPacket(part);
    }
    if (isDone()) break;
  }
  const inOrder = [...tracks].sort(([a], [b]) => a - b);
  return new Map(inOrder.map(([id, { codec, codecTag }]) => [id, codec ?? codecOfSetup(codecTag, NO_BYTES)]));
}
