import { sumOf } from '../../../codec-core/numbers.js';
import type { ByteReader } from '../../byte-reader.js';
import { BATCH_PACKETS, type Warning } from '../../container.js';
import { ElementWalker } from '../../shared/interleaved/element-walker.js';
import type { GroupSource, PacketGroup, Payload } from '../../shared/stamps/packet-group.js';
import type { AudioPart } from './audio-tag.js';
import {
  codecOfPacket,
  codecOfSetup,
  contradictsSetup,
  isUsable,
  needsSetup,
  payloadsOf,
  type TagCodec,
} from './codecs.js';
import { type Survey, tryPartsOf } from './survey.js';
import type { TagLocator } from './tag-locator.js';
import { type Tag, type TagSyntax, TagType } from './tags.js';

/** Batches start small after a jump, since each tag between video costs a read, and double from there. */
const MIN_BATCH_PACKETS = 16;
const MAX_BATCH_BYTES = 1024 * 1024;

/** All that reading from a tag on depends on. */
export interface Place {
  readonly byteOffset: number;
  /** That of the latest packet. */
  readonly codec: TagCodec;
  /** That of the latest sequence header, or else the first. */
  readonly setUp: TagCodec;
  /** Added to the stamps, so that those of a joined file go on from the one before. */
  readonly shiftSeconds: number;
}

/** What the readers of one track share. */
export interface TagTrack {
  readonly id: number;
  readonly first: Place;
  readonly survey: Survey;
  readonly syntax: TagSyntax;
  readonly locator: TagLocator;
  readonly gapless: boolean;
  /** A jump would not know which sequence header holds where it lands. */
  hasSeveralSetups: boolean;
}

/** Reads one track's packets from the audio tags. */
export class TagSource implements GroupSource<Place> {
  ending: Warning | undefined;
  private walker!: ElementWalker<Tag>;
  private state!: { -readonly [Key in Exclude<keyof Place, 'byteOffset'>]: Place[Key] };
  private damage: string | undefined;
  private latest: PacketGroup<Place> | undefined;
  /** A file's header has come since the latest packet. */
  private isAtJoin = false;
  private readonly strangeIds = new Set<number>();
  private batchPackets = MIN_BATCH_PACKETS;

  constructor(
    private readonly reader: ByteReader,
    private readonly track: TagTrack,
  ) {
    this.resume();
  }

  async read(): Promise<PacketGroup<Place>[]> {
    const { walker } = this;
    const groups: PacketGroup<Place>[] = [];
    let byteCount = 0;
    while (
      groups.length === 0 ||
      (groups.length < this.batchPackets && byteCount < MAX_BATCH_BYTES && walker.isAtHand)
    ) {
      const tag = await walker.next();
      const passed = walker.takeDamage();
      this.damage ??= passed?.message;
      if (!tag) {
        const { damage } = this;
        this.ending = walker.truncation ?? (damage ? { code: 'DAMAGED_CONTAINER', message: damage } : undefined);
        break;
      }
      if (tag.type === TagType.fileHeader) this.passJoin();
      if (tag.type !== TagType.audio || tag.isCut) continue;
      const group = this.groupOf(tag, await walker.body(tag));
      if (group) groups.push(group);
      byteCount += tag.byteCount;
    }
    this.batchPackets = Math.min(2 * this.batchPackets, BATCH_PACKETS);
    return groups;
  }

  resume(place?: Place): void {
    const { byteOffset, ...state } = place ?? this.track.first;
    this.walker = new ElementWalker(this.reader, this.track.syntax, byteOffset);
    this.state = state;
    this.damage = place ? undefined : this.track.survey.damage;
    this.latest = undefined;
    this.isAtJoin = false;
    this.ending = undefined;
    this.batchPackets = MIN_BATCH_PACKETS;
  }

  async jump(time: number, leewaySeconds: number): Promise<boolean> {
    const { track } = this;
    const byteOffset = track.hasSeveralSetups
      ? undefined
      : await track.locator.locate(this.reader, time, leewaySeconds);
    if (byteOffset === undefined) return false;
    const place = { ...track.first, byteOffset };
    this.resume(place);
    const groups = await this.read();
    this.resume(place);
    const { codec } = track.first;
    return groups.every((group) => group.codec === codec && !contradictsSetup(codec, group.payloads[0].data));
  }

  private passJoin(): void {
    this.isAtJoin = true;
    this.track.locator.runsForward = false;
  }

  private groupOf(tag: Tag, body: Uint8Array): PacketGroup<Place> | undefined {
    const parts = tag.isDoubtful || tag.isEncrypted ? undefined : tryPartsOf(body);
    if (!parts) this.damage ??= `The audio tag at byte ${tag.byteOffset} is damaged`;
    let payloads: Payload[] | undefined;
    for (const part of parts ?? []) {
      if (part.trackId !== this.track.id) this.checkIsListed(part.trackId);
      else if (this.follow(part, tag.byteOffset) && !part.isSetup) {
        const more = payloadsOf(this.state.codec, part.data);
        if (payloads) for (const payload of more) payloads.push(payload);
        else payloads = more;
      }
    }
    return payloads && this.stamp(tag, payloads);
  }

  /** Takes up the codec that a part calls for. False if there is none. */
  private follow(part: AudioPart, byteOffset: number): boolean {
    const { state } = this;
    const { codecTag, isSetup, data } = part;
    if (isSetup && !needsSetup(codecTag)) return true;
    let codec = state.setUp;
    if (isSetup) codec = codecOfSetup(codecTag, data, codec);
    else if (!needsSetup(codecTag)) codec = codecOfPacket(part, state.codec);
    if (codec.codecTag !== codecTag || !isUsable(codec)) {
      const name = codec.codecTag === codecTag ? codec.description.codec : codecTag;
      this.damage ??= `The audio tag at byte ${byteOffset} cannot be decoded as ${name}`;
      return false;
    }
    this.track.hasSeveralSetups ||= isSetup && codec !== state.setUp;
    if (isSetup) state.setUp = codec;
    else state.codec = codec;
    return true;
  }

  private checkIsListed(trackId: number): void {
    if (this.track.survey.codecs.has(trackId) || this.strangeIds.has(trackId)) return;
    this.strangeIds.add(trackId);
    this.damage ??= `The audio with the track ID ${trackId} begins too late to be listed, and is not decoded`;
  }

  private stamp(tag: Tag, payloads: readonly Payload[]): PacketGroup<Place> {
    const { state, damage, latest } = this;
    const { codec } = state;
    const follows = this.isAtJoin ? latest : undefined;
    if (follows) state.shiftSeconds = endSecondsOf(follows) - tag.seconds;
    const time = tag.seconds + state.shiftSeconds;
    // A joined file has priming of its own, which takes up no time.
    const primingFrames = follows && this.track.gapless ? (codec.preSkipFrames ?? 0) : 0;
    const primingSeconds = primingFrames / codec.description.format.sampleRate;
    state.shiftSeconds -= primingSeconds;
    const bookmark = follows ? undefined : { ...state, byteOffset: tag.byteOffset };
    this.latest = { codec, payloads, time, discard: -primingSeconds, bookmark, damage };
    this.isAtJoin = false;
    this.damage = undefined;
    return this.latest;
  }
}

function endSecondsOf({ codec, payloads, time }: PacketGroup): number {
  const counter = codec.createCounter();
  return time + sumOf(payloads.map(({ data }) => counter.count(data))) / codec.description.format.sampleRate;
}
