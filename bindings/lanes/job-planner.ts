import { NO_BYTES, sameBytes } from '../../codec-core/bytes.js';
import { type CodecDescription, preRollOf } from '../../codec-core/codecs/descriptor.js';
import { PacketFlags } from '../../codec-core/packet-batch.js';
import type { Packet } from '../../containers/container.js';
import { PacketHistory } from '../files/packet-history.js';
import { endSecondsOf, startSecondsOf } from '../files/track-reader.js';

/** Frames times channels. A job's output should fit a core's cache; a segment should dwarf its pre-roll. */
export const JOB_SAMPLES = 2 ** 18;
const MAX_JOB_PACKETS = 512;
/** Short segments keep little in memory and share the work out evenly. They grow past this only for a long pre-roll. */
export const SEGMENT_SAMPLES = 2 ** 20;
const SEGMENT_TO_PRE_ROLL = { wanted: 100, least: 20 };

/** Packets for one decoder, all of one description. */
export interface JobPlan {
  /** The jobs of one segment go to one decoder. */
  readonly segmentIndex: number;
  readonly description: CodecDescription;
  readonly packets: Packet[];
  /** `PacketFlags`, for each packet. */
  readonly flags: number[];
  sampleCount: number;
  /** What a new decoder must be fed to take the job over. Left out if none can. */
  readonly preRoll?: readonly Packet[];
}

export interface PlanSettings {
  readonly isSplit: boolean;
  /** Whether jobs get their `preRoll`. */
  readonly isResumable: boolean;
  /** Packets may be slow to come, so a job does not wait to be full. */
  readonly isLive: boolean;
  readonly startSeconds: number;
  readonly endSeconds: number;
  readonly sampleRate: number | undefined;
  readonly channelCount: number | undefined;
  readonly speed: number;
  /** How far the resampler looks each way. */
  reachSeconds(sampleRate: number): number;
}

/**
 * Cuts a stream into segments, each behind its pre-roll, and groups their packets
 * into jobs. The cuts depend on the packets alone, so the output does not depend on timing or on how input arrives.
 */
export class JobPlanner {
  /** The range needs no more packets. */
  isDone = false;
  /** How long a segment of the present stream is; 0 if the stream is not split. */
  segmentSamples = 0;
  private readonly history: PacketHistory;
  private jobs: JobPlan[] = [];
  private segmentIndex = 0;
  private filledSamples = 0;
  private mustRestart = true;
  /** While a segment's pre-roll is being added: the part that has been. */
  private addedPreRoll: Packet[] | undefined;
  private lastPacket: Packet | undefined;
  private keyId: Uint8Array | undefined;
  private stopSeconds = Infinity;

  constructor(private readonly settings: PlanSettings) {
    // The resampler's output lags its input by its reach, and the next segment's filter looks back as far again.
    this.history = new PacketHistory((sampleRate) => 2 * settings.reachSeconds(sampleRate));
  }

  plan(packets: readonly Packet[]): JobPlan[] {
    const { isSplit, isResumable, isLive, startSeconds, endSeconds, reachSeconds } = this.settings;
    for (const packet of packets) {
      if (packet.sampleRate !== this.lastPacket?.sampleRate) {
        this.stopSeconds = endSeconds + reachSeconds(packet.sampleRate);
      }
      this.isDone = startSecondsOf(packet) >= this.stopSeconds;
      if (this.isDone) break;
      if (isSplit && this.filledSamples >= this.segmentSamples) this.beginSegment(packet);
      const isPreRoll = startSeconds > 0 && endSecondsOf(packet) + 1 / packet.sampleRate < startSeconds;
      this.filledSamples += this.add(packet, isPreRoll ? PacketFlags.preRoll : 0);
      if (isSplit || isResumable) this.history.add(packet);
      this.lastPacket = packet;
    }
    this.history.preRoll();
    return isLive ? this.flush() : this.jobs.splice(0, this.jobs.length - 1);
  }

  /** The jobs that `plan` has held back. */
  flush(): JobPlan[] {
    return this.jobs.splice(0);
  }

  /** The job that drains the last decoder. */
  finish(): JobPlan[] {
    if (this.lastPacket) this.add(emptyPacketLike(this.lastPacket), PacketFlags.last);
    return this.flush();
  }

  /** In whole jobs, for a segment that begins with `packet`. */
  private segmentSamplesFrom({ description, frameCount, sampleRate }: Packet): number {
    const { seconds, packetCount, reservoir } = preRollOf(description);
    const { channelCount } = description.format;
    const timedSamples = (seconds + 2 * this.settings.reachSeconds(sampleRate)) * sampleRate * channelCount;
    const countedSamples = (packetCount + (reservoir?.packetCount ?? 0)) * frameCount * channelCount;
    const { wanted, least } = SEGMENT_TO_PRE_ROLL;
    const preRollSamples = timedSamples + countedSamples;
    const samples = Math.max(Math.min(wanted * preRollSamples, SEGMENT_SAMPLES), least * preRollSamples, 1);
    return Math.ceil(samples / JOB_SAMPLES) * JOB_SAMPLES;
  }

  /** Begins a new segment if a pre-roll can rebuild the decoder's state here. Otherwise the present one is extended. */
  private beginSegment(next: Packet): void {
    this.segmentSamples = this.segmentSamplesFrom(next);
    this.filledSamples = 0;
    const { packets, converges } = this.history.preRoll();
    if (!converges) return;
    this.segmentIndex++;
    this.mustRestart = true;
    this.addedPreRoll = [];
    for (const packet of packets) {
      this.add(packet, PacketFlags.preRoll);
      this.addedPreRoll.push(packet);
    }
    this.addedPreRoll = undefined;
  }

  /** Returns the packet's weight in samples. */
  private add(packet: Packet, flags: number): number {
    const { description, data, cencInfo } = packet;
    let job = this.jobs.at(-1);
    // A job is let out or refused as a whole, by the verdict on its key.
    const keepsKey = !cencInfo || (this.keyId !== undefined && sameBytes(this.keyId, cencInfo.keyId));
    this.keyId = cencInfo?.keyId ?? this.keyId;
    const fits = job && keepsKey && job.sampleCount < JOB_SAMPLES && job.packets.length < MAX_JOB_PACKETS;
    if (!job || !fits || job.segmentIndex !== this.segmentIndex || job.description !== description) {
      job = this.beginJob(description);
    }
    job.packets.push(packet);
    job.flags.push(flagsOf(packet, flags | (this.mustRestart ? PacketFlags.restart : 0)));
    this.mustRestart = false;
    const sampleCount = flags & PacketFlags.preRoll ? weighBytes(data) : this.weigh(packet);
    job.sampleCount += sampleCount;
    return sampleCount;
  }

  private beginJob(description: CodecDescription): JobPlan {
    const { segmentIndex } = this;
    const job = { segmentIndex, description, packets: [], flags: [], sampleCount: 0, preRoll: this.preRollToResume() };
    this.jobs.push(job);
    return job;
  }

  private preRollToResume(): readonly Packet[] | undefined {
    if (!this.settings.isResumable) return undefined;
    if (this.mustRestart) return [];
    if (this.addedPreRoll) return [...this.addedPreRoll];
    const { packets, converges } = this.history.preRoll();
    return converges ? packets : undefined;
  }

  /** The larger of what goes in and what comes out, so that both are bounded. */
  private weigh({ data, frameCount, sampleRate, description }: Packet): number {
    const { settings } = this;
    const rateRatio = (settings.sampleRate ?? sampleRate) / sampleRate / settings.speed;
    const outputSamples = frameCount * rateRatio * (settings.channelCount ?? description.format.channelCount);
    return Math.max(outputSamples, frameCount * description.format.channelCount, weighBytes(data));
  }
}

function flagsOf({ data, cencInfo, isSilence }: Packet, flags: number): number {
  if (isSilence) return flags | PacketFlags.silence;
  const isLost = data.length === 0 && !(flags & PacketFlags.last);
  return flags | (isLost ? PacketFlags.lost : 0) | (cencInfo ? PacketFlags.decrypted : 0);
}

/** The jobs that bring a new decoder to the start of `job`, or undefined if that cannot be done. They put out nothing. */
export function preRollJobs({ preRoll, segmentIndex }: JobPlan): JobPlan[] | undefined {
  if (!preRoll) return undefined;
  const jobs: JobPlan[] = [];
  for (const packet of preRoll) {
    const { description } = packet;
    if (jobs.at(-1)?.description !== description)
      jobs.push({ segmentIndex, description, packets: [], flags: [], sampleCount: 0 });
    jobs[jobs.length - 1].packets.push(packet);
    jobs[jobs.length - 1].flags.push(flagsOf(packet, PacketFlags.preRoll));
  }
  return jobs;
}

/** The samples that take as much memory. */
const weighBytes = (data: Uint8Array): number => Math.ceil(data.length / Float32Array.BYTES_PER_ELEMENT);

/** Written out like the demuxers' packets: a spread would have another shape, and deoptimise all that handles it. */
function emptyPacketLike({ description, sampleRate, position }: Packet): Packet {
  const data = NO_BYTES;
  return { data, description, sampleRate, position, frameCount: 0, skipStart: 0, skipEnd: 0, cencInfo: undefined };
}
