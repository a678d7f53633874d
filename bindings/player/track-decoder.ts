import type { KeySession } from '../../codec-core/decryptor.js';
import { DecantError } from '../../codec-core/errors.js';
import type { StreamFormat } from '../../codec-core/format.js';
import type { Warning } from '../../containers/container.js';
import type { AudioCodec } from '../audio-codec.js';
import type { Demuxer, DemuxerPacket } from '../files/demuxer.js';
import { CodecDriver } from './codec-driver.js';
import { KeyTrial } from './keys.js';
import { type PlacedBlock, Timeline } from './timeline.js';

/** Joins a demuxer to a codec, and to a new codec wherever the stream needs one. */
export class TrackDecoder {
  private driver: CodecDriver;
  /** The demuxer names a format only where it changes, so these follow every packet that is read, played or not. */
  private mime: string;
  private format: StreamFormat;
  /** Read, and not yet given to a codec. */
  private nextPacket: DemuxerPacket | undefined;

  constructor(
    private readonly demuxer: Demuxer,
    private readonly session: KeySession,
    private readonly warn: (warning: Warning) => void,
  ) {
    this.mime = demuxer.track.mime;
    this.format = demuxer.track.format;
    this.driver = new CodecDriver(this.mime, this.format, session);
  }

  get codec(): AudioCodec {
    return this.driver.codec;
  }

  /** The PCM from a frame to the end. Each block is valid until the next is asked for. Calls must not overlap. */
  async *blocksFrom(seconds: number, signal: AbortSignal): AsyncGenerator<PlacedBlock> {
    await this.demuxer.seek(seconds);
    const timeline = new Timeline(seconds);
    const trial = new KeyTrial();
    const packets = this.demuxer.packets();
    await this.readNext(packets);
    while (this.nextPacket) {
      signal.throwIfAborted();
      if (this.format !== this.driver.format) {
        void this.codec.destroy();
        this.driver = new CodecDriver(this.mime, this.format, this.session);
      }
      for await (const output of this.driver.decode(this.packetsOfFormat(packets, timeline, trial), signal)) {
        if (output instanceof DecantError) this.noteFault(output, timeline, trial);
        else yield* timeline.place(output);
      }
    }
  }

  private async readNext(packets: AsyncGenerator<DemuxerPacket, void>): Promise<void> {
    const { done, value } = await packets.next();
    this.nextPacket = done ? undefined : value;
    this.mime = this.nextPacket?.mime ?? this.mime;
    this.format = this.nextPacket?.format ?? this.format;
  }

  /** Ends where the packets need another codec. */
  private async *packetsOfFormat(packets: AsyncGenerator<DemuxerPacket, void>, timeline: Timeline, trial: KeyTrial) {
    while (this.nextPacket && this.format === this.driver.format) {
      const packet = this.nextPacket;
      timeline.expect(packet);
      if (packet.cencInfo) trial.notePacket(packet.pts, packet.cencInfo.keyId);
      yield packet;
      await this.readNext(packets);
    }
  }

  private noteFault({ pts = 0, message }: DecantError, timeline: Timeline, trial: KeyTrial): void {
    // Pre-roll is not heard, and may lean on packets before it.
    if (timeline.isPreRoll(pts)) return;
    trial.noteFault(pts);
    const time = Math.max(pts / 1e6, 0);
    this.warn({ code: 'DAMAGED_PACKET', message: `The packet at ${time.toFixed(3)} s is damaged: ${message}`, time });
  }
}
